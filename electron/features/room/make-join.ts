import type { Evidence } from '../../../shared/findings/evidence.ts'
import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'

/** A server's answer to the first step of a join. */
export interface MakeJoinResponse {
  status: number
  errcode: string
  error: string
  /** It gave the event that a join would sign. */
  hasTemplate: boolean
  version: string | null
}

/** The room's own reasons to refuse a join. `other` is a refusal in words that Fedlens does not know. */
type JoinRefusal = 'acl' | 'not-federated' | 'banned' | 'invite' | 'restricted' | 'version' | 'other'

/** `cannot-authorise` is from a server that is in a restricted room, and cannot vouch for the user. */
export type MakeJoinOutcome = 'admits' | 'not-in-room' | 'cannot-authorise' | JoinRefusal | 'unclear'

const isForbidden = ({ status, errcode }: MakeJoinResponse) => status === 403 && errcode === 'M_FORBIDDEN'
const forbids = (detail: RegExp) => (said: MakeJoinResponse) => isForbidden(said) && detail.test(said.error)

/** In the words of Synapse and of Dendrite. The first match wins. */
// prettier-ignore
const SIGNS: DecisionRow<MakeJoinOutcome, [MakeJoinResponse]>[] = [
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

export const makeJoinOutcomeOf = (said: MakeJoinResponse | null): MakeJoinOutcome =>
  (said && decideByTable(SIGNS, said)) ?? 'unclear'

/** For a refusal of which only the words are known, as in a log. */
export const joinRefusalIn = (error: string) =>
  makeJoinOutcomeOf({ status: 403, errcode: 'M_FORBIDDEN', error, hasTemplate: false, version: null })

export const describeMakeJoin = ({ status, errcode, error }: MakeJoinResponse) => `${status} ${error || errcode}`.trim()

export function quoteMakeJoin(server: string, said: MakeJoinResponse): Evidence {
  return { kind: 'exchange', request: `A join was rehearsed at ${server}`, answer: describeMakeJoin(said) }
}

/**
 * The evidence that one of these servers refuses a join for this reason. Null if none does, or if another accepts the
 * join: the refusal is then about that server's copy of the room.
 */
export function quoteRefusal(makeJoins: ReadonlyMap<string, MakeJoinResponse>, reason: JoinRefusal): Evidence | null {
  const withOutcome = (outcome: MakeJoinOutcome) =>
    [...makeJoins].find(([, response]) => makeJoinOutcomeOf(response) === outcome)
  const refusal = withOutcome(reason)
  return refusal && !withOutcome('admits') ? quoteMakeJoin(...refusal) : null
}
