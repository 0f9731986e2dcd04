import { encodingSettings } from './encodings.ts';
import { generalSettings } from './general.ts';
import { memorySettings } from './memory.ts';
import { networkSettings } from './network.ts';
import { persistenceSettings } from './persistence.ts';
import { replicationSettings } from './replication.ts';

export const builtInSettings = {
  ...generalSettings,
  ...networkSettings,
  ...memorySettings,
  ...encodingSettings,
  ...persistenceSettings,
  ...replicationSettings,
};

export type SettingName = keyof typeof builtInSettings;

/** The current values. The object is live: read a setting when it is needed, and never keep a copy. */
export type Settings = {
  readonly [Name in SettingName]: (typeof builtInSettings)[Name]['default'];
};
