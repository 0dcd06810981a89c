import type { Code } from '../../../shared/findings/codes.ts'
import type { Reach } from '../../../shared/homeserver/reach.ts'
import { deniedIn, hasTimedOut, hearingOf, type Hearing } from '../../core/homeserver-api/viewpoint/hearing.ts'
import type { Errand } from '../../core/homeserver-api/viewpoint/questions.ts'
import { describeUntested, whyWithheld } from '../../core/probe/software.ts'

const FAILURES: Partial<Record<Hearing, [Code, string]>> = {
  failed: [
    'outbound.unreachable',
    "The homeserver's request fails at once, as with a broken resolver, route or CA list, or a blocked address.",
  ],
  'no-key': [
    'send.cannot-fetch-our-keys',
    "The destination cannot fetch the homeserver's keys, and refuses its request.",
  ],
  'bad-signature': ['send.rejected-signature', "The destination rejects the homeserver's signature."],
  'no-authorization': ['proxy.strips-authorization', "The destination's proxy drops the homeserver's signature."],
  'turned-away': ['http.challenge', 'A firewall at the destination turns the homeserver away.'],
}

const TIMED_OUT =
  "The homeserver's request times out: its resolver or its route is dead, or others cannot reach it for its keys."

/** For a homeserver that may not be asked. */
export function withheldReach(server: string, software: string | null): Reach {
  const detail = describeUntested('the homeserver', 'it', software)
  return { server, status: 'unknown', cause: null, detail, withheld: whyWithheld(software) }
}

/** One homeserver's answers alone, about a server that this computer has just reached. */
export function reachOf(server: string, { profile, alias }: Errand, isSynapse: boolean): Reach {
  const broken = (cause: Code, detail: string): Reach => ({ server, status: 'broken', cause, detail })
  const isUnclear = hearingOf(profile) === 'unclear' || hearingOf(alias) === 'reached'
  const said = isUnclear && alias ? alias : profile
  const heard = hearingOf(said)

  if (said && heard === 'denied') {
    const owner =
      deniedIn(said) === server ? "The homeserver's allow-list leaves it" : 'Its allow-list leaves the homeserver'
    return broken('federation.allow-list', `${owner} out.`)
  }
  if (said && heard === 'failed' && hasTimedOut(said)) return broken('outbound.unreachable', TIMED_OUT)
  const failure = FAILURES[heard]
  if (failure) return broken(...failure)
  return heard === 'reached' && isSynapse
    ? { server, status: 'ok', cause: null, detail: 'The homeserver reaches it too.' }
    : { server, status: 'unknown', cause: null, detail: 'The homeserver did not say whether it reaches it.' }
}

/** The same about a server that failed this computer, where a website's 404 must not pass for a homeserver's. */
export function reachOfSilent(server: string, errand: Errand, isSynapse: boolean): Reach {
  const { profile } = errand
  if (profile?.status !== 404 || hearingOf(profile) === 'reached') return reachOf(server, errand, isSynapse)
  return { server, status: 'broken', cause: 'http.not-matrix', detail: 'Something else answers the homeserver there.' }
}
