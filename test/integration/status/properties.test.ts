import fc from 'fast-check'
import { expect, it } from 'vitest'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { checkStore } from '../../../electron/core/store/checks.ts'
import { pairStore } from '../../../electron/core/store/pairs.ts'
import { requestStore } from '../../../electron/core/store/requests.ts'
import { statusReader } from '../../../electron/features/status/status.ts'
import { blamedServer } from '../../../shared/findings/finding.ts'
import { CONDITIONS, isError } from '../../../shared/status/result.ts'
import { testContext } from '../../support/context.ts'
import { attempt, check, failedCheck, finding, pair } from '../../support/status.ts'

const CHECKS = ['check', 'thorough check', 'check by a public resolver']
const PAIRS = ['between', 'between as admin']

/** The tests that can see each fault, from the tables in docs/check.md and docs/between.md. */
const SEEN_BY = {
  'connect.refused': ['quick', 'deep', ...CHECKS],
  'dns.not-found': ['check by a public resolver'],
  'http.route-missing': ['deep', ...CHECKS],
  'proxy.filters-content': ['thorough check'],
  'outbound.tls': [...PAIRS, 'request'],
  'federation.not-sending': ['between as admin'],
}
const FAULTS = Object.keys(SEEN_BY)
/** These see none of the faults. */
const IDLE_TESTS = ['offline check', 'offline attempt', 'between with a third', 'between while the peer is down']
const TESTS = ['quick', 'deep', ...CHECKS, ...PAIRS, 'request', ...IDLE_TESTS]
/** A test that meets one of these sees nothing behind it. */
const OUTAGES = ['dns.not-found', 'connect.refused']

const outageAmong = (codes, present) => OUTAGES.find((code) => codes.includes(code) && present.has(code))

/** Stores what a test finds, and gives the faults that it has looked for. */
function run(context, own, test, present, at) {
  const servers = [own, `peer.${own}`]
  const visible = FAULTS.filter((code) => SEEN_BY[code].includes(test))
  const outage = outageAmong(visible, present)
  const found = outage ? [outage] : visible.filter((code) => present.has(code))
  const findings = found.map((code) => finding(code, own))
  const addCheck = (result) => context.use(checkStore).add('own', result)
  const addPair = (...args) => context.use(pairStore).add('own', pair(...args))
  const addAttempt = (options) => {
    const made = attempt(own, at, options)
    context.use(attemptStore).add({ by: 'watch', realm: 'own' }, made, made.assessment)
  }

  if (test === 'quick' || test === 'deep')
    addAttempt({ cause: outage, problems: test === 'deep' ? findings : undefined })
  else if (CHECKS.includes(test)) {
    const scope = {
      depth: test === 'thorough check' ? 'thorough' : 'check',
      ...(test.includes('resolver') && { resolver: '127.0.0.9' }),
    }
    const broken = found.map((code) => (code === 'http.route-missing' ? 'joins' : 'messages'))
    addCheck(outage ? failedCheck(own, at, outage, scope) : check(own, at, { findings, broken, ...scope }))
  } else if (PAIRS.includes(test)) {
    const statuses = [found.length > 0 ? 'broken' : 'ok', 'unknown']
    addPair(servers, at, { statuses, findings, admin: test.includes('admin') ? own : undefined })
    // A request that fails hides whether the sender has recovered.
    if (found.length > 0) return found
  } else if (test === 'request') {
    // A single request that fails names no cause.
    if (found.length > 0) return []
    context.use(requestStore).add('own', own, [{ server: servers[1], status: 'ok', detail: '' }], at)
  } else if (test === 'offline check') addCheck(failedCheck(own, at, 'local.offline', { conclusive: false }))
  else if (test === 'offline attempt') addAttempt({ outcome: 'not-tried', cause: 'local.offline' })
  else if (test === 'between with a third')
    addPair([own, 'third.test'], at, { statuses: ['ok', 'unknown'], admin: own })
  else {
    const [, peer] = servers
    addPair(servers, at, {
      statuses: ['broken', 'unknown'],
      findings: [finding('connect.refused', peer)],
      admin: own,
      about: peer,
      down: peer,
    })
  }
  // Any pass ends an outage, so one that a test finds may take the place of another.
  return outage ? visible.filter((code) => OUTAGES.includes(code)) : visible
}

const codesIn = (faults) => new Set([...faults].map(({ code }) => code))

const step = fc.oneof(
  { weight: 2, arbitrary: fc.record({ toggle: fc.constantFrom(...FAULTS) }) },
  { weight: 3, arbitrary: fc.record({ test: fc.constantFrom(...TESTS) }) },
)

it('keeps a fault in the status until a test that covers it passes, and no longer', () => {
  const context = testContext()
  const counts = { servers: 0, outlasted: 0, ended: 0 }
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 60, size: 'max' }), (steps) => {
    const own = `s${++counts.servers}.test`
    const [present, known] = [new Set(), new Set()]
    for (const [index, { toggle, test }] of steps.entries()) {
      if (toggle) {
        if (!present.delete(toggle)) present.add(toggle)
        continue
      }
      const lookedFor = run(context, own, test, present, 1000 + index)
      const outage = outageAmong(lookedFor, present)
      // What a public resolver leads to, only a public resolver can show again.
      const isPublic = test.includes('public')
      const covered = [...known].filter((one) => lookedFor.includes(one.code) && (isPublic || !one.isPublic))
      counts.outlasted += known.size - covered.length
      counts.ended += covered.filter(({ code }) => !present.has(code)).length
      for (const one of covered) known.delete(one)
      for (const code of outage ? [outage] : lookedFor) if (present.has(code)) known.add({ code, isPublic })

      const { faults, condition } = statusReader(context, []).statusOf('own', own)
      // A peer that was down breaks the link too, but that is no fault of this server's.
      const theirs = faults.filter((fault) => blamedServer(fault) === `peer.${own}`)
      expect(codesIn(faults.filter((fault) => !theirs.includes(fault)))).toEqual(codesIn(known))
      const isBroken = known.size > 0 || theirs.some(isError)
      expect(['failing', 'impaired'].includes(CONDITIONS[condition].state)).toBe(isBroken)
    }
  })
  context.transaction(() => fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: 300 }))
  expect(Math.min(counts.outlasted, counts.ended)).toBeGreaterThan(200)
})
