/** The name and the type of an API that one module offers to others. Put it in a file that both import. */
export interface SharedApi<T extends object> {
  readonly name: string;
  /** Carries T for the compiler alone. */
  readonly apiType?: T;
}

export function sharedApi<T extends object>(name: string): SharedApi<T> {
  return { name };
}

export interface SharedApiHost {
  /** Offers an API, during `onLoad`. Pass it the caller's context if it needs data. C: `ExportSharedAPI`. */
  exportApi<T extends object>(api: SharedApi<T>, implementation: T): void;
  /**
   * Another module's API, which follows that module through reloads. From now on it cannot be unloaded before
   * this one. Throws if no module offers it. C: `GetSharedAPI`.
   */
  importApi<T extends object>(api: SharedApi<T>): T;
}
