/** Who is at the other end, according to the kernel or the bus. What is not known is missing. */
export interface Credentials {
  /** The user id. */
  readonly uid?: number;
  /**
   * The process id, never 0. A bus reports the id in its own pid namespace. It may have been reused
   * since, so do not base a decision on it alone.
   */
  readonly pid?: number;
  /** The primary and supplementary group ids. */
  readonly groups?: readonly number[];
  /** The SELinux, AppArmor or Smack label. */
  readonly securityLabel?: string;
}
