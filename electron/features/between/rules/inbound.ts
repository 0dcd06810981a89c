import { UNKNOWN_SIDE, asClause, blameAdmin, type Finding } from '../../../../shared/findings/finding.ts'
import { findingOf } from '../../../../shared/findings/rule.ts'
import { hasArrived, type Direction, type PairFinding } from '../direction.ts'
import { errorsIn, stopsEverything } from '../observations.ts'

function isOverruled(finding: Finding, leg: Direction): boolean {
  const { check } = leg.to
  if (!hasArrived(leg) || check.verdict !== 'failing') return false
  // A warning falls only with the error that it came with.
  const decisive = finding.severity === 'error' ? finding : (check.findings[0] ?? finding)
  return !check.conclusive || stopsEverything(decisive, check)
}

/** The errors on the way in to a leg's receiver that its sender has not disproved. */
export const inboundErrors = (leg: Direction) => errorsIn(leg.to.check).filter((error) => !isOverruled(error, leg))

function otherView({ from, to }: Direction, findings: Finding[]): Finding {
  return findingOf('viewpoint.differs', {
    severity: 'info',
    blame: UNKNOWN_SIDE,
    message: `This computer does not get through to ${to.name} (${asClause(findings[0]?.title ?? '')}), but ${from.name} does. That is usual inside the server's own network. What its proxy does to joins and messages was not tested.`,
    evidence: findings.map(({ message }) => message),
    advice: `Check ${to.name} from another network. If it fails there too, ${from.name} may be relying on what it has cached.`,
  })
}

/** What this computer's check found on the way in to a leg's receiver, as far as the homeservers let it stand. */
export function inboundFindings(leg: Direction, back: Direction): PairFinding[] {
  const { check, name } = leg.to
  // Any signed request between the two shows whether an allow-list lets them through.
  const isListTested = [leg, back].some((one) => one.outcome === 'denied' || hasArrived(one))
  const problems = check.findings.filter(
    ({ severity, code }) => severity !== 'info' && !(code === 'federation.allow-list' && isListTested),
  )

  function weigh(finding: Finding): PairFinding {
    // It verifies with the keys that it has cached, for as long as those last.
    const isDeferred = finding.stage === 'keys' && back.outcome === 'reached' && !stopsEverything(finding, check)
    // The sender has just gone past the dead address.
    const isPassed = finding.code === 'connect.partial' && hasArrived(leg)
    const lessened = isPassed ? 'info' : 'warning'
    const severity = isDeferred || isPassed ? lessened : finding.severity
    return {
      finding: { ...finding, severity, blame: check.conclusive ? blameAdmin(name) : UNKNOWN_SIDE },
      brief: check.conclusive
        ? `${asClause(finding.title)} at ${name}`
        : `${name} could not be checked (${asClause(finding.title)})`,
      leg,
      isUnconfirmed: !check.conclusive || (leg.outcome === 'unknown' && stopsEverything(finding, check)),
    }
  }

  const overruled = problems.filter((finding) => isOverruled(finding, leg))
  const remark = { brief: '', leg, isUnconfirmed: false }
  return [
    ...problems.filter((finding) => !overruled.includes(finding)).map(weigh),
    ...(overruled.length > 0 ? [{ ...remark, finding: otherView(leg, overruled) }] : []),
  ]
}
