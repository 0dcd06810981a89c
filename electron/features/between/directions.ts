import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Direction } from '../../../shared/between/report.ts'
import { blamedServer } from '../../../shared/findings/finding.ts'
import { whyWithheld } from '../../core/probe/software.ts'
import { isError } from './diagnose.ts'
import { describeSaid } from './evidence.ts'
import type { Leg, Outcome } from './legs.ts'
import { unsentBy } from './rules/sender.ts'
import type { Weighed } from './way-in.ts'
import { isUntested } from './withheld.ts'

/** A message that is this old should have been taken up, but is too young to prove anything. */
const SUSPECT_MS = 5 * SECOND_MS

const FAILURES: Record<Exclude<Outcome, 'reached' | 'unknown'>, (from: string, to: string) => string> = {
  denied: () => 'An allow-list refuses its requests.',
  'no-key': (from, to) => `${to} cannot verify ${from}, and refuses its requests.`,
  'bad-signature': (_from, to) => `${to} rejects its signatures.`,
  'no-authorization': () => 'Its requests arrive without their signature.',
  'turned-away': () => 'Its requests are turned away.',
  'cut-off': (from, to) => `${from} does not get through to ${to}.`,
  failed: () => 'Its requests fail.',
}

function whyUnknown({ from }: Leg): string {
  const { clientApi, profile, software } = from.testimony
  if (isUntested(from)) return `This was not tested: ${whyWithheld(software)}.`
  if (clientApi === null) return `No client API of ${from.name} answers this computer, so it could not be asked.`
  if (!profile) return `${from.name} did not answer the question.`
  return `The answer of ${from.name} does not tell (${describeSaid(profile)}).`
}

function placeOf({ from, to }: Leg, cause: Weighed | undefined): Direction['breaksAt'] {
  const blamed = cause && blamedServer(cause.finding)
  if (blamed === from.name) return 'from'
  return blamed === to.name ? 'to' : null
}

export function directionOf(leg: Leg, found: readonly Weighed[]): Direction {
  const { outcome } = leg
  const [from, to] = [leg.from.name, leg.to.name]
  const errors = found.filter((one) => isError(one) && !one.isUnconfirmed)
  const own = errors.find((one) => one.leg === leg)
  const whole = (status: Direction['status'], detail: string) => ({ from, to, status, breaksAt: null, detail })
  const broken = (detail: string, cause?: Weighed) => ({ ...whole('broken', detail), breaksAt: placeOf(leg, cause) })

  if (outcome !== 'reached' && outcome !== 'unknown') return broken(FAILURES[outcome](from, to), own ?? errors[0])
  if (own) return broken(`${own.finding.title}.`, own)
  if (errors.some(({ finding }) => finding.code === 'federation.allow-list'))
    return broken(FAILURES.denied(from, to), errors[0])
  if (outcome === 'unknown') return whole('unknown', whyUnknown(leg))
  if ((unsentBy(leg.from)?.ageMs ?? 0) > SUSPECT_MS)
    return whole('unknown', 'Its requests work, but a recent message has not been taken up. Test again in a minute.')
  return whole('ok', `${from} reached ${to}, which accepted its signature.`)
}
