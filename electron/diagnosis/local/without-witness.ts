import type { Claim, Evidence, Next, Test } from './claim.ts'
import type { Doubt, Symptom } from './doubts.ts'
import { TROUBLES } from './troubles.ts'
import { isOverIpv6, portOf, scopeOf } from './ways.ts'

/** RFC 6761: public DNS has none of these names, so it is no sign of trouble that a resolver lacks them all. */
export const isExpectedlyMissing = ({ symptom, name, failure }: Doubt) =>
  symptom === 'no-name' && failure.ending !== 'search-page' && /\.(test|example|invalid)$/i.test(name)

const isCutOff = (symptom: Symptom) => symptom === 'silence' || symptom === 'refusal'

/** Only a box or a portal has answered, so it may be what dropped or cut this connection too. */
function intercepted({ way, symptom }: Doubt, { patterns }: Evidence): Next | null {
  const trouble = patterns.interceptorOn(way)
  return trouble && (isCutOff(symptom) || symptom === 'not-tls') ? { kind: 'local', trouble } : null
}

/** Many unrelated servers fail, and not one place has answered. */
function blanket(doubt: Doubt, { patterns, skewMs, mayNeedProxy, witnesses }: Evidence): Next | null {
  const { way, symptom, skewMs: theirs } = doubt
  const symptoms = patterns.symptomsOn(witnesses.mainScope === null ? 'all' : scopeOf(way))
  if (symptoms.length === 0 || (isExpectedlyMissing(doubt) && !mayNeedProxy)) return null
  if (symptom === 'dates' && symptoms[0] === symptom && (skewMs ?? theirs) === null)
    return { kind: 'local', trouble: TROUBLES.clock(null) }
  // Certificates that differ came from different servers.
  if (symptoms.includes('certificate') || symptoms.includes('dates')) return null
  if (symptoms.includes('not-tls')) return { kind: 'local', trouble: TROUBLES.notTls() }
  if (symptoms.some(isCutOff)) return { kind: 'blind', trouble: TROUBLES.nothingAnswers() }
  return { kind: symptoms.includes('dns') ? 'blind' : 'local', trouble: TROUBLES.nothingResolves() }
}

/** Servers answer, but none on this way. A block treats all alike, so dead servers show by failing in different ways. */
function blocked({ way, symptom }: Doubt, { patterns, witnesses }: Evidence): Next | null {
  const lacksIpv6 = patterns.isLongList && isOverIpv6(way) && !witnesses.ways.some(isOverIpv6)
  const isAlike = patterns.symptomsOn(way).length === 1
  return isCutOff(symptom) && (lacksIpv6 || isAlike) ? { kind: 'local', trouble: TROUBLES.blocked(way) } : null
}

/** Whether a doubt still needs a witness on its own way. Many servers have no web site, so port 443 seldom does. */
function isOpen({ way, symptom }: Doubt, { doubts }: Claim, { witnesses }: Evidence): boolean {
  if (witnesses.has(way)) return false
  if (witnesses.standInFor(way) === null) return true
  const isSilentElsewhere = doubts.some((other) => other.symptom === 'silence' && witnesses.has(other.way))
  return portOf(way) !== 443 || (symptom !== 'refusal' && !isSilentElsewhere)
}

/** A failure that no witness speaks to waits for one, and is then judged by what the others have in common. */
export const withoutWitness: Test = (claim, evidence) => {
  const { witnesses, patterns, isCorroborated, mayNeedProxy } = evidence
  const open = claim.doubts.filter((doubt) => isOpen(doubt, claim, evidence))
  if (!claim.isLastCall)
    return open.length > 0 || claim.doubts.some((doubt) => patterns.mayGrow(doubt)) ? { kind: 'hold' } : null
  if (witnesses.mainScope === null && open.some(({ failure }) => failure.ending === 'search-page'))
    return { kind: 'local', trouble: TROUBLES.portal() }
  if (isCorroborated || open.length === 0) return null

  const isWalledIn = ({ way, symptom }: Doubt) => scopeOf(way) === 'public' && isCutOff(symptom)
  if (mayNeedProxy && witnesses.mainScope !== 'public' && claim.doubts.every(isWalledIn))
    return { kind: 'local', trouble: TROUBLES.nothingAnswers() }
  const judge = (doubt: Doubt) =>
    witnesses.standInFor(doubt.way) === null
      ? (intercepted(doubt, evidence) ?? blanket(doubt, evidence))
      : blocked(doubt, evidence)
  return open.map(judge).find(Boolean) ?? null
}
