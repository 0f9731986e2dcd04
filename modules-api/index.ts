// graftkv/module: all that a module may import.
export type { CallOptions } from './call.ts';
export type {
  Engine,
  LibraryFunction,
  Runnable,
  ScriptContext,
} from './engine.ts';
export { defineModule, type Host, type ModuleDefinition } from './module.ts';
export type { Data, ExactPairs, ExactReply, Reply, Value } from './reply.ts';
export { isExactReply, OK, ReplyError, reply } from './reply.ts';
export { fromBytes, toBytes } from './text.ts';
