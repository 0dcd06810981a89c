// Results in the shape that checks, attempts and tests between two servers have, for the status to read.
import { INBOUND_CAPABILITIES, UNTESTED, verdictOf } from '../../shared/check/result.ts'
import { blameAdmin, UNKNOWN_SIDE } from '../../shared/findings/finding.ts'
import { findingOf } from '../../shared/findings/rule.ts'
import { serverStatus } from '../../shared/status/status.ts'
import { NOW } from './destinations.ts'

export function finding(code, side, severity = 'error') {
  return findingOf(code, { severity, blame: side ? blameAdmin(side) : UNKNOWN_SIDE, message: code, evidence: [] })
}

/** `broken` are the capabilities that its findings break. */
export function check(server, at, { findings = [], broken = [], conclusive = true, ...more } = {}) {
  const statusOf = (name) => (broken.includes(name) ? 'broken' : 'ok')
  const seen = conclusive ? INBOUND_CAPABILITIES.map((name) => [name, statusOf(name)]) : []
  return {
    server,
    verdict: verdictOf(findings),
    conclusive,
    summary: verdictOf(findings) === 'failing' ? 'Red.' : 'Green.',
    capabilities: { ...UNTESTED, ...Object.fromEntries(seen) },
    depth: 'check',
    findings,
    failedRoutes: [],
    endpoints: [],
    discovery: { wellKnown: [], wellKnownExpiresAt: null, srv: null, hosts: [] },
    software: null,
    steps: [{ name: 'name', subject: server, status: 'ok', detail: '', startedAt: at, finishedAt: at }],
    notes: [],
    changes: null,
    heldUntil: null,
    startedAt: at,
    finishedAt: at,
    ...more,
  }
}

export const failedCheck = (server, at, code, more) =>
  check(server, at, { findings: [finding(code, server)], broken: INBOUND_CAPABILITIES, ...more })

/** With `problems` it is a deep one. */
export function attempt(server, at, { cause = null, problems, by = 'watch', outcome } = {}) {
  return {
    server,
    by,
    startedAt: at,
    finishedAt: at,
    outcome: outcome ?? (cause ? 'unreachable' : 'reachable'),
    cause,
    detail: '',
    endpoint: null,
    software: null,
    steps: [],
    retry: null,
    assessment: problems ? { verdict: verdictOf(problems), problems } : null,
  }
}

/** `statuses` are from the first to the second, and back. `down` is the one whose own check fails. */
export function pair([a, b], at, { statuses = ['ok', 'ok'], findings = [], admin, down, ...more } = {}) {
  const direction = (from, to, status) => ({ from, to, status, breaksAt: null, detail: '' })
  const checkOf = (server) => (server === down ? failedCheck(server, at, 'connect.refused') : check(server, at))
  return {
    servers: [a, b],
    about: a,
    verdict: verdictOf(findings),
    conclusive: findings.length > 0 || statuses.every((status) => status === 'ok'),
    summary: findings.length > 0 ? 'Broken.' : 'Linked.',
    directions: [direction(a, b, statuses[0]), direction(b, a, statuses[1])],
    findings,
    checks: [a, b].map(checkOf),
    standing: admin
      ? { homeserver: admin, destination: admin === a ? b : a, backoff: null, rooms: 1, roomsOwed: 0 }
      : null,
    handover: null,
    reasonFrom: null,
    notes: [],
    history: [],
    startedAt: at,
    finishedAt: at,
    ...more,
  }
}

/** A connected homeserver. `record` is what it has on one destination. */
export function homeserver(name, { record, ...more } = {}) {
  const recordOf = (server) => (record?.destination.server === server ? record : null)
  const nothing = { wokeAt: null, watched: null, undelivered: [], massFailure: null }
  return { id: 1, name, status: { kind: 'connected' }, polledAt: NOW, recordOf, ...nothing, ...more }
}

export function statusOf(server, facts = {}) {
  const nothing = { checks: [], attempts: [], pairs: [], requests: [], rooms: [], homeservers: [] }
  return serverStatus({
    server,
    realm: 'own',
    now: NOW,
    log: null,
    watched: null,
    testsOf: () => nothing,
    ...nothing,
    ...facts,
  })
}
