import { once } from 'node:events'
import { get } from 'node:https'
import { afterAll, beforeAll, describe, it, vi } from 'vitest'
import { fileNameOf, isSaving, save } from '../../replay/files.ts'
import { observeServer } from '../../replay/record.ts'
import { SCENARIOS } from '../../scenarios/catalogue.ts'
import { asPrinted } from '../../scenarios/fixes.ts'
import { check, sweep, watch } from '../../scenarios/harness/diagnoses.ts'
import { expectSameDiagnosis, expectReport, revealingDepth } from '../../scenarios/harness/expectations.ts'
import { openHomeservers } from '../../scenarios/harness/homeservers.ts'
import { openLane } from '../../scenarios/harness/lane.ts'
import { expectLogs, expectNoLogFinding } from '../../scenarios/harness/logs.ts'
import { WITH_WORKERS } from '../../scenarios/workers.ts'
import { problemsOf } from '../../support/lab.ts'
import { lacks } from '../../support/programs.ts'

/** The scenarios with a silent port occupy two of these for over a minute. */
const LANES = 4
vi.setConfig({ maxConcurrency: LANES, testTimeout: 400_000 })

const PROGRAMS = [
  'synapse',
  'dendrite',
  'unshare',
  'nginx',
  'apache',
  'modsecurity',
  'haproxy',
  'caddy',
  'lighttpd',
  'traefik',
]
const needed = ({ setUp: { proxy, inner, homeserver } }) => [
  'synapse',
  'nginx',
  proxy,
  inner?.proxy,
  ...(homeserver.software === 'dendrite' ? ['dendrite', 'unshare'] : []),
]
const absent = PROGRAMS.filter((program) => lacks(`Each scenario with ${program}`, program))

async function runEveryDiagnosis(server, settings) {
  const [checked, thorough, quickSweep, deepSweep, watched] = await Promise.all([
    check(server, settings, 'check'),
    check(server, settings, 'thorough'),
    sweep(server, settings, { deep: false }),
    sweep(server, settings, { deep: true }),
    watch(server, settings),
  ])
  return { reports: { check: checked, thorough }, quickSweep, deepSweep, watched }
}

/** Returns the finding whose fix is to be applied. */
async function examine(expect, lane, deployment, scenario) {
  const { setUp, visit, visitBack, isFirstContact } = scenario
  const { result: results, logs: traces } = await lane.logging(setUp, () =>
    runEveryDiagnosis(setUp.server, deployment.settings),
  )
  await expectNoLogFinding(expect, traces)
  for (const [depth, report] of Object.entries(results.reports)) expectReport(expect, report, scenario, depth)
  expectSameDiagnosis(expect, results, scenario)
  if (isSaving)
    save(
      'check',
      fileNameOf(scenario.name),
      await observeServer(setUp.server, deployment.settings, revealingDepth(scenario)),
    )

  if (visit) {
    const { result, logs } = await lane.logging(setUp, () =>
      lane.visit(setUp, deployment, Object.keys(visit), { isFirstContact }),
    )
    expect.soft(result, 'a real Synapse').toEqual(visit)
    await expectLogs(expect, logs, scenario)
  }
  if (visitBack) {
    const experience = await lane.visit(setUp, deployment, Object.keys(visitBack), { isBack: true })
    expect.soft(experience, 'a real Synapse, visited').toEqual(visitBack)
  }
  return results.reports[revealingDepth(scenario)].findings[0]
}

async function expectRepaired(expect, lane, deployment, setUp, { failed, isFirstContact, visit, visitBack }) {
  const report = await check(setUp.server, deployment.settings, 'thorough')
  expect.soft([report.verdict, problemsOf(report)], 'with the fix').toEqual(['ok', []])
  const wasUndelivered = failed.includes('messages') || visit?.backlog === false
  // Undelivered messages now arrive, unless the visitor has the old delegation in its cache.
  if (visit && wasUndelivered && !isFirstContact)
    expect
      .soft(await lane.visit(setUp, deployment, ['message']), 'a real Synapse, with the fix')
      .toEqual({ message: true })
  // An undelivered message is sent again on Synapse's own timer, into the logs of a later scenario.
  if (visitBack) {
    const experience = await lane.visit(setUp, deployment, ['message'], { isBack: true })
    expect.soft(experience, 'a real Synapse, visited with the fix').toEqual({ message: true })
  }
}

/** A request that a check does not send, on a route outside /_matrix/federation. */
async function askToSync(place, places) {
  const to = { host: '127.0.0.1', port: places[place][0], headers: { host: place }, rejectUnauthorized: false }
  const [response] = await once(get({ ...to, path: '/_matrix/client/v3/sync', agent: false }), 'response')
  response.resume()
}

describe('check, sweep and watch agree with each other and with a real Synapse and its logs, and the fix works', () => {
  let homeservers, lanes
  beforeAll(async () => {
    homeservers = await openHomeservers(LANES)
    lanes = await Promise.all(Array.from({ length: LANES }, (_, number) => openLane(homeservers, number)))
    const all = [...lanes]
    return () => Promise.all(all.map((lane) => lane.close()))
  })
  afterAll(() => homeservers.close())

  const canRun = (scenario) => !needed(scenario).some((program) => absent.includes(program))

  for (const scenario of SCENARIOS) {
    it.runIf(canRun(scenario)).concurrent(scenario.name, async ({ expect, onTestFinished }) => {
      const lane = lanes.pop()
      onTestFinished(() => void lanes.push(lane))
      if (scenario.visit) await lane.prepareVisitor()

      const finding = await lane.withDeployment(scenario.setUp, (deployment) =>
        examine(expect, lane, deployment, scenario),
      )
      if (!scenario.fix) return
      const fixed = { ...scenario.setUp, ...scenario.fix(finding, scenario.setUp) }
      await lane.withDeployment(fixed, (deployment) => expectRepaired(expect, lane, deployment, fixed, scenario))
    })
  }

  for (const { name, code, setUp } of WITH_WORKERS) {
    it.runIf(canRun({ setUp })).concurrent(name, async ({ expect, onTestFinished }) => {
      const lane = lanes.pop()
      onTestFinished(() => void lanes.push(lane))
      const { findings } = await lane.withDeployment(setUp, ({ settings }) => check(setUp.server, settings, 'check'))
      expect(findings[0].code).toBe(code)

      await lane.withDeployment(
        { ...setUp, ...asPrinted(findings[0], setUp) },
        async ({ settings, places, askedOf }) => {
          const report = await check(setUp.server, settings, 'check')
          expect.soft([report.verdict, problemsOf(report)], 'with the fix').toEqual(['ok', []])
          await askToSync(setUp.discovery.at, places)
          const routesOf = (paths) => new Set(paths.map((path) => path.split('/')[4]))
          expect.soft(routesOf(askedOf.sendWorker), "the pattern's worker").toEqual(new Set(['send', 'sync']))
          expect.soft(routesOf(askedOf.federationWorker), "the specific block's worker").toContain('make_join')
        },
      )
    })
  }
})
