import type { Side } from '../../../shared/inputs/log-finding.ts'

interface Blamed {
  side: Side
  /** That side is by far the likelier, and the log does not rule out the other. */
  isLikely?: true
}

/** Whose fault it is at one server: where the log shows nothing else, and where other servers got further meanwhile. */
export const BLAME = {
  own: { alone: { side: 'own' }, witnessed: { side: 'own' } },
  remote: { alone: { side: 'remote' }, witnessed: { side: 'remote' } },
  likelyRemote: { alone: { side: 'remote', isLikely: true }, witnessed: { side: 'remote' } },
  remoteIfOthersWork: { alone: { side: null }, witnessed: { side: 'remote' } },
  ownUnlessOthersWork: { alone: { side: 'own' }, witnessed: { side: null } },
  likelyOwn: { alone: { side: 'own', isLikely: true }, witnessed: { side: null } },
  open: { alone: { side: null }, witnessed: { side: null } },
} as const satisfies Record<string, { alone: Blamed; witnessed: Blamed }>

export type Blame = (typeof BLAME)[keyof typeof BLAME]
