export { StartError } from '../config/directives.ts';
