import type { Evidence } from '../../../shared/findings/evidence.ts'
import { read, type Sign } from '../check/signs.ts'
import type { Rehearsal } from './observe/federation.ts'

/** The room's own reasons to refuse a join. `other` is a refusal in words that Fedlens does not know. */
type Refusal = 'acl' | 'not-federated' | 'banned' | 'invite' | 'restricted' | 'version' | 'other'

/** `cannot-authorise` is from a server that is in a restricted room, and cannot vouch for the user. */
export type Answer = 'admits' | 'not-in-room' | 'cannot-authorise' | Refusal | 'unclear'

const isForbidden = ({ status, errcode }: Rehearsal) => status === 403 && errcode === 'M_FORBIDDEN'
const forbids = (words: RegExp) => (said: Rehearsal) => isForbidden(said) && words.test(said.error)

/** In the words of Synapse and of Dendrite. The first match wins. */
// prettier-ignore
const SIGNS: Sign<Answer, [Rehearsal]>[] = [
  { means: 'admits', when: ({ status, hasTemplate }) => status === 200 && hasTemplate },
  { means: 'not-in-room', when: ({ status, errcode }) => status === 404 && errcode === 'M_NOT_FOUND' },
  { means: 'version', when: ({ errcode }) => errcode === 'M_INCOMPATIBLE_ROOM_VERSION' },
  { means: 'cannot-authorise', when: ({ errcode }) => /^M_UNABLE_TO_(AUTHORISE|GRANT)_JOIN$/.test(errcode) },
  // These two are about the request, and say nothing of the room.
  { means: 'unclear', when: forbids(/^Federation denied|not from origin/) },
  { means: 'acl', when: forbids(/Server is banned|\bACLs?\b/) },
  { means: 'not-federated', when: forbids(/unfederatable/) },
  { means: 'banned', when: forbids(/You are banned|who was banned|from "ban" to "join"/) },
  { means: 'restricted', when: forbids(/required rooms|matching rooms/) },
  { means: 'invite', when: forbids(/not invited|not allowed to join this room|join rule "\w+" forbids/) },
  { means: 'other', when: isForbidden },
]

export const answerIn = (said: Rehearsal | null): Answer => (said && read(SIGNS, said)) ?? 'unclear'

/** For a refusal of which only the words are known, as in a log. */
export const answerInWords = (error: string) =>
  answerIn({ status: 403, errcode: 'M_FORBIDDEN', error, hasTemplate: false, version: null })

export const describeRehearsal = ({ status, errcode, error }: Rehearsal) => `${status} ${error || errcode}`.trim()

export function quoteRehearsal(server: string, said: Rehearsal): Evidence {
  return { kind: 'exchange', request: `A join was rehearsed at ${server}`, answer: describeRehearsal(said) }
}
