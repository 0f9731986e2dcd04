import { family } from '../../execution/command.ts';
import { placeCommands } from './places.ts';
import { searchCommands } from './search.ts';

export const geoCommands = family('geo', [...placeCommands, ...searchCommands]);
