// graftkv/module: all that a module may import.

export type { Acl, AuthResult, ModuleUser, User } from './acl.ts';
export { type Arg, type ArgValues, arg } from './arg.ts';
export type { Blocked, BlockOnKeysSpec } from './blocking.ts';
export type { CallOptions, PendingCall } from './call.ts';
export type { Client, ClientState } from './client.ts';
export type { HashField, HashKey, ScoredMember, SetKey, SortedRange, SortedSetKey } from './collections.ts';
export type { CommandContext, CommandFlag, CommandSpec, KeyPositions, RawArguments } from './command.ts';
export type { ConfigRegistry, ConfigSpec, ConfigValue } from './config.ts';
export type { Context } from './context.ts';
export type { DataType, DataTypeSpec, ValueReader, ValueWriter } from './data-type.ts';
export type { Engine, LibraryFunction, Runnable, ScriptContext } from './engine.ts';
export type { CommandFilter } from './filter.ts';
export type { Key, KeyMetadata, KeyMode, OpenOptions, StringKey } from './key.ts';
export type { ListItem, ListKey } from './list.ts';
export { API_VERSION, defineModule, type Host, type ModuleDefinition } from './module.ts';
export type { EventClass, ExpiryDecision, KeyRemoval, KeyspaceEvent, Subscription } from './notifications.ts';
export type { Data, ExactPairs, ExactReply, Reply, Value } from './reply.ts';
export { isExactReply, OK, ReplyError, reply } from './reply.ts';
export type { ScanOptions, ScanPosition } from './scan.ts';
export type { InfoField, ServerEvents, ServerState } from './server.ts';
export { type SharedApi, sharedApi } from './shared-api.ts';
export type { StreamEntry, StreamKey, StreamRange } from './stream.ts';
export { fromBytes, toBytes } from './text.ts';
export type { Timer } from './timer.ts';
