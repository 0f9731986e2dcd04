import { boolean } from '../setting.ts';

export const replicationSettings = {
  'replica-read-only': boolean(true, {
    summary: "Whether a replica refuses its own clients' writes.",
    aliases: ['slave-read-only'],
  }),
  'replica-serve-stale-data': boolean(true, {
    summary: 'Whether a replica answers reads while its link is down.',
    aliases: ['slave-serve-stale-data'],
  }),
};
