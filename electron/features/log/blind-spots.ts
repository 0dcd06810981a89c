import { nameSome, plural } from '../../../shared/basics/text.ts'
import type { Coverage } from './seen.ts'

function ofLevel({ quietFiles }: Coverage): string | false {
  const files = quietFiles.filter((file) => file !== null)
  const subject = files.length > 0 ? `In ${nameSome(files)}, the log` : 'The log'
  return (
    quietFiles.length > 0 &&
    `${subject} has only warnings and errors. Synapse logs most failed requests, the reasons for refused joins, and everything that works at level INFO. Set that level in its log configuration.`
  )
}

/** What a log of this kind would not show, even if it were failing. */
export function blindSpotsOf(coverage: Coverage): string[] {
  const { workers, hasSent, hasReceived, unsigned } = coverage
  const isPartial = !hasSent || !hasReceived
  return [
    ofLevel(coverage),
    isPartial &&
      workers.length > 0 &&
      `It is from the worker ${nameSome(workers)}. Each worker logs only its own requests.`,
    !hasSent &&
      "It shows no transaction to another server. If Synapse has a federation sender worker, add that worker's log. A sender that is turned off, or down, logs nothing at all.",
    !hasReceived &&
      "It shows no request from another server. If a worker takes those, add that worker's log. Requests that DNS, a certificate or the proxy stops are in no Synapse log: only a check finds that.",
    unsigned > 0 &&
      `It has ${plural(unsigned, 'request')} refused for lacking a signature, and does not say who sent them. Scanners and Fedlens's checks send such requests, but a proxy that drops the Authorization header leaves the same lines.`,
  ].filter((text) => text !== false)
}
