import type { Blame } from '../../../shared/findings/finding.ts'

export interface Suspect {
  who: Extract<Blame['who'], 'own-admin' | 'other-admins' | 'unknown'>
  /** That admin is by far the likelier, and the log does not rule out the other. */
  isLikely?: true
}

const OWN: Suspect = { who: 'own-admin' }
const REMOTE: Suspect = { who: 'other-admins' }
const UNKNOWN: Suspect = { who: 'unknown' }

/** Whose fault it is at one server: where the log shows nothing else, and where other servers got further meanwhile. */
export interface Suspects {
  alone: Suspect
  witnessed: Suspect
}

export const BLAME = {
  own: { alone: OWN, witnessed: OWN },
  remote: { alone: REMOTE, witnessed: REMOTE },
  likelyRemote: { alone: { ...REMOTE, isLikely: true }, witnessed: REMOTE },
  remoteIfOthersWork: { alone: UNKNOWN, witnessed: REMOTE },
  ownUnlessOthersWork: { alone: OWN, witnessed: UNKNOWN },
  likelyOwn: { alone: { ...OWN, isLikely: true }, witnessed: UNKNOWN },
  open: { alone: UNKNOWN, witnessed: UNKNOWN },
} satisfies Record<string, Suspects>
