export interface ScoredMember {
  readonly member: string;
  readonly score: number;
}

/** One step of a scan. A cursor of 0 starts a scan, and ends it. */
export interface ScoredPage {
  readonly members: ScoredMember[];
  readonly cursor: number;
}

/** What the packed and the indexed form of a sorted set both do. Ranks count from 0, lowest score first. */
export interface SortedSetForm {
  readonly size: number;
  /** How many members a long operation may hold on Node's heap at once. */
  readonly batchLength: number;
  scoreOf(member: string): number | undefined;
  rankOf(member: string): number | undefined;
  /** How many members have a lower score, or with `orEqual` one that is no higher. */
  countBelowScore(score: number, orEqual: boolean): number;
  /** The same by bytes, which means something only while all scores are equal. */
  countBelowMember(member: string, orEqual: boolean): number;
  /** The members from rank `from` up to `to`, both within the set. */
  slice(from: number, to: number): ScoredMember[];
  scan(cursor: number, count: number): ScoredPage;
  /** Returns the score that the member had. */
  set(member: string, score: number): number | undefined;
  delete(member: string): boolean;
  deleteRange(from: number, to: number): void;
}
