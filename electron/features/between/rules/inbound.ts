import { UNKNOWN_SIDE, asClause, blameAdmin, type Finding } from '../../../../shared/findings/finding.ts'
import { findingOf } from '../../../../shared/findings/rule.ts'
import { hasArrived, type Direction, type PairFinding } from '../direction.ts'
import { errorsIn, stopsEveryRequest } from '../observations.ts'

/** The findings of the receiver's check, adjusted by what the two homeservers reported. */
export function inboundFindings(direction: Direction, reverse: Direction): PairFinding[] {
  const { check, name } = direction.to
  // Any signed request between the two shows whether an allow-list lets them through.
  const isListTested = [direction, reverse].some((one) => one.outcome === 'denied' || hasArrived(one))
  const problems = check.findings.filter(
    ({ severity, code }) => severity !== 'info' && !(code === 'federation.allow-list' && isListTested),
  )

  function toPairFinding(finding: Finding): PairFinding {
    // Other servers verify with their cached keys until those expire.
    const worksFromCache =
      finding.stage === 'keys' && reverse.outcome === 'reached' && !stopsEveryRequest(finding, check)
    // The sender has just used another address, which works.
    const usesOtherAddress = finding.code === 'connect.partial' && hasArrived(direction)
    // A homeserver with federation off says so to everyone.
    const mayDependOnViewpoint = finding.code !== 'federation.disabled' && stopsEveryRequest(finding, check)
    const lowered = usesOtherAddress ? 'info' : 'warning'
    const severity = worksFromCache || usesOtherAddress ? lowered : finding.severity
    return {
      finding: { ...finding, severity, blame: check.conclusive ? blameAdmin(name) : UNKNOWN_SIDE },
      brief: check.conclusive
        ? `${asClause(finding.title)} at ${name}`
        : `${name} could not be checked (${asClause(finding.title)})`,
      direction,
      isUnconfirmed: !check.conclusive || (direction.outcome === 'unknown' && mayDependOnViewpoint),
    }
  }

  const disproved = problems.filter((finding) => isDisproved(finding, direction))
  const note = { brief: '', direction, isUnconfirmed: false }
  return [
    ...problems.filter((finding) => !disproved.includes(finding)).map(toPairFinding),
    ...(disproved.length > 0 ? [{ ...note, finding: viewpointDiffers(direction, disproved) }] : []),
  ]
}

function isDisproved(finding: Finding, direction: Direction): boolean {
  const { check } = direction.to
  if (!hasArrived(direction) || check.verdict !== 'failing') return false
  // A warning is disproved only if the check's first error is.
  const decisive = finding.severity === 'error' ? finding : (check.findings[0] ?? finding)
  return !check.conclusive || stopsEveryRequest(decisive, check)
}

/** The errors in the receiver's check that the sender has not disproved. */
export const inboundErrors = (direction: Direction) =>
  errorsIn(direction.to.check).filter((error) => !isDisproved(error, direction))

function viewpointDiffers({ from, to }: Direction, findings: Finding[]): Finding {
  return findingOf('viewpoint.differs', {
    severity: 'info',
    blame: UNKNOWN_SIDE,
    message: `This computer cannot reach ${to.name} (${asClause(findings[0]?.title ?? '')}), but ${from.name} can. This is common inside the server's own network. Whether the proxy of ${to.name} passes joins and messages was not tested.`,
    evidence: findings.map(({ message }) => message),
    advice: `Check ${to.name} from another network. If that check fails too, ${from.name} may be reaching it only through cached data.`,
  })
}
