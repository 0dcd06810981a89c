import type { Evidence } from '../../../shared/findings/evidence.ts'
import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'
import { refusalIn } from '../../core/probe/software.ts'

/** The response to `make_join`, the first of a join's two steps. */
export interface MakeJoinResponse {
  status: number
  errcode: string
  error: string
  /** It contains the event that a real join would sign. */
  hasTemplate: boolean
  version: string | null
}

/** The room's own reasons to refuse a join. `other` is an error that Fedlens does not recognise. */
type JoinRefusal = 'acl' | 'not-federated' | 'banned' | 'invite' | 'restricted' | 'version' | 'other'

/** `cannot-authorise` is from a server in a restricted room that cannot check whether the user may join. */
export type MakeJoinOutcome = 'admits' | 'not-in-room' | 'cannot-authorise' | JoinRefusal | 'unclear'

const isForbidden = ({ status, errcode }: MakeJoinResponse) => status === 403 && errcode === 'M_FORBIDDEN'
const forbids = (pattern: RegExp) => (response: MakeJoinResponse) =>
  isForbidden(response) && pattern.test(response.error)

/** The error messages are those of Synapse, Dendrite, Tuwunel and Continuwuity. The first match wins. */
// prettier-ignore
const OUTCOMES: DecisionRow<MakeJoinOutcome, [MakeJoinResponse]>[] = [
  { means: 'admits', when: ({ status, hasTemplate }) => status === 200 && hasTemplate },
  { means: 'not-in-room', when: ({ status, errcode }) => status === 404 && errcode === 'M_NOT_FOUND' },
  { means: 'version', when: ({ errcode }) => errcode === 'M_INCOMPATIBLE_ROOM_VERSION' },
  { means: 'cannot-authorise', when: ({ errcode }) => /^M_UNABLE_TO_(AUTHORISE|GRANT)_JOIN$/.test(errcode) },
  // These are about the request, and say nothing of the room.
  { means: 'unclear', when: ({ error }) => refusalIn(error) !== null },
  { means: 'unclear', when: forbids(/^Federation denied|not from origin/) },
  { means: 'acl', when: forbids(/Server is banned|\bACLs?\b/) },
  { means: 'not-federated', when: forbids(/unfederatable|room is not federated/) },
  { means: 'banned', when: forbids(/You are banned|who was banned|from "ban" to "join"|banned user cannot join/) },
  { means: 'restricted', when: forbids(/required rooms|matching rooms|rooms or spaces required/) },
  { means: 'invite', when: forbids(/not invited|not allowed to join this room|join rule "\w+" forbids|cannot join a room that is not `public`/) },
  { means: 'other', when: isForbidden },
]

export const makeJoinOutcomeOf = (response: MakeJoinResponse | null): MakeJoinOutcome =>
  (response && decideByTable(OUTCOMES, response)) ?? 'unclear'

/** For a refusal of which only the error message is known, as in a log. */
export const joinRefusalIn = (error: string) =>
  makeJoinOutcomeOf({ status: 403, errcode: 'M_FORBIDDEN', error, hasTemplate: false, version: null })

/** Continuwuity has one message for a ban, a join rule, and a room that does not federate. */
export const hidesReason = ({ error }: MakeJoinResponse) => error.includes('Event is not authorized')

export const describeMakeJoin = ({ status, errcode, error }: MakeJoinResponse) => `${status} ${error || errcode}`.trim()

export function quoteMakeJoin(server: string, response: MakeJoinResponse): Evidence {
  return { kind: 'exchange', request: `Test join (make_join) at ${server}`, answer: describeMakeJoin(response) }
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
