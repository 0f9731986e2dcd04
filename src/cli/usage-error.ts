/** A command that cannot do what it was asked. Its message is the one line that the user sees. */
export class UsageError extends Error {}
