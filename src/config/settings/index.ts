import { encodingSettings } from './encodings.ts';
import { generalSettings } from './general.ts';
import { memorySettings } from './memory.ts';
import { monitoringSettings } from './monitoring.ts';
import { networkSettings } from './network.ts';
import { persistenceSettings } from './persistence.ts';
import { replicationSettings } from './replication.ts';
import { securitySettings } from './security.ts';
import { tlsSettings } from './tls.ts';

export const builtInSettings = {
  ...generalSettings,
  ...networkSettings,
  ...tlsSettings,
  ...securitySettings,
  ...monitoringSettings,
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
