import { formatInstant } from '../../../shared/basics/time.ts'
import type { Changes, CheckReport } from '../../../shared/check/report.ts'

const list = (values: string[]) => [...new Set(values)].sort().join(', ')

/** What a check established, by subject. A subject that it could not see is empty, which is no change. */
function factsOf({ discovery: { wellKnown, srv, hosts }, endpoints, software }: CheckReport): Record<string, string> {
  const leaves = endpoints.flatMap(({ tls }) => tls?.chain[0] ?? [])
  return {
    Delegation: list(wellKnown.map(({ delegatesTo }) => delegatesTo ?? 'None')),
    'SRV records':
      srv && !srv.problem
        ? list(srv.records.map(({ target, port, priority, weight }) => `${priority} ${weight} ${port} ${target}`)) ||
          'None'
        : '',
    Addresses: hosts.length > 0 ? list(hosts.flatMap(({ addresses }) => addresses)) || 'None' : '',
    Certificate: list(
      leaves.map(
        ({ subject, issuer, notAfter, sha256 }) =>
          `${subject} from ${issuer} until ${formatInstant(notAfter).slice(0, 10)} (${sha256.slice(0, 8)})`,
      ),
    ),
    Keys: list(endpoints.flatMap(({ keys }) => keys?.keys ?? []).map(({ id, key }) => `${id} ${key}`)),
    Software: software ? `${software.name} ${software.version}` : '',
  }
}

const problemsIn = ({ findings }: CheckReport) => findings.filter(({ severity }) => severity !== 'info')

/** Codes are compared, because another release may have given the same fault another title. */
function changeOfProblems(earlier: CheckReport, later: CheckReport): Changes['items'] {
  const codesOf = (report: CheckReport) => list(problemsIn(report).map(({ code }) => code))
  const titlesOf = (report: CheckReport) => list(problemsIn(report).map(({ title }) => title)) || 'None'
  if (codesOf(earlier) === codesOf(later)) return []
  return [{ subject: 'Problems', before: titlesOf(earlier), after: titlesOf(later) }]
}

export function changesBetween(earlier: CheckReport, later: CheckReport): Changes {
  const facts = factsOf(earlier)
  const items = Object.entries(factsOf(later))
    .map(([subject, after]) => ({ subject, before: facts[subject] ?? '', after }))
    .filter(({ before, after }) => before && after && before !== after)
  return {
    since: earlier.finishedAt,
    sinceVerdict: earlier.verdict,
    items: [...changeOfProblems(earlier, later), ...items],
  }
}
