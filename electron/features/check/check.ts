import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { redact } from '../../../shared/basics/redact.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import type { CheckResult, CheckStep } from '../../../shared/check/result.ts'
import type { Context } from '../../core/app/context.ts'
import { PROXY_NOTE, withNetwork } from '../../core/app/networks.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { isUnderStatedWait, retryOf } from '../../core/backoff/schedule.ts'
import { observe } from '../../core/probe/observe.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { checkStore } from '../../core/store/checks.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { settingsFor } from '../demo/realm.ts'
import { staysUnconfirmed, WHY_UNCONFIRMED } from '../local-network/attributor.ts'
import { openAttributor } from '../local-network/open.ts'
import { attemptOf, noteOnOtherWait, scheduleAfterCheck } from './attempt.ts'
import { diagnose, type Diagnosis } from './diagnose.ts'
import { failuresOf } from './examine.ts'
import { changesBetween, checkResultOf, resultDuringStatedWait, resultForInvalidName } from './result.ts'
import type { CheckFacts } from './rule.ts'
import { ownKeys } from './rules/keys.ts'

export interface CheckOptions {
  realm?: Realm
  depth?: 'check' | 'thorough'
  /** For this one check. */
  settings?: Partial<Settings>
  onSteps?: (steps: CheckStep[]) => void
}

/** Diagnoses one server, and records that in its history. `text` is anything that a person may paste for its name. */
export async function checkServer(
  context: Context,
  text: string,
  { realm = 'own', depth = 'check', settings: overrides, onSteps }: CheckOptions = {},
): Promise<CheckResult> {
  const server = extractServerName(text)
  if (!server && redact(text) !== text)
    throw new FedlensError(
      'invalid-input',
      'That looks like a token or a key, and not a server name. It was sent nowhere.',
    )
  if (!server) return resultForInvalidName(text, context.clock.now())
  const settings = await settingsFor(context, realm, overrides)
  const startedAt = context.clock.now()
  const schedule = context.use(scheduleStore).get(realm, server.name)
  if (!settings.ignoreBackoff && isUnderStatedWait(schedule, startedAt))
    return resultDuringStatedWait(server.name, schedule?.statedUntil ?? 0, startedAt)

  const checks = context.use(checkStore)
  const knownKeys = checks.knownKeys(realm, server.name)
  const { attribution, ...tried } = await withNetwork(context, settings, (network) => {
    const attributor = openAttributor(context, realm, settings, { except: server.host })
    const running = attributor.run(network, server.name, async () => {
      const steps = new Set<CheckStep>()
      const seen = { ...(await observe(network, server, depth, (step) => onSteps?.([...steps.add(step)]))), knownKeys }
      const diagnosis = diagnose(seen)
      return { seen, diagnosis, failures: failuresOf(seen, diagnosis) }
    })
    return running.finally(() => attributor.close())
  })
  const seen = attribution.kind === 'local' ? { ...tried.seen, localProblem: attribution.problem } : tried.seen
  const diagnosis = attribution.kind === 'local' ? diagnose(seen) : tried.diagnosis
  const report = checkResultOf(seen, startedAt, diagnosis)
  // What broke is a matter of the last pass; what a repair changed, of the check before it.
  const lastPass = report.verdict === 'failing' ? checks.latest(realm, server.name, 'passed') : null
  const earlier = report.conclusive ? (lastPass ?? checks.latest(realm, server.name, 'conclusive')) : null
  const caveat = staysUnconfirmed(attribution, report.findings[0]?.code ?? null)
    ? [`This verdict is unconfirmed: ${WHY_UNCONFIRMED}.`]
    : []
  const wait = report.verdict === 'failing' ? noteOnOtherWait(seen, diagnosis) : []
  const notes = realm === 'demo' ? [] : [...caveat, ...wait, ...report.notes, ...notesOnSettings(settings)]
  const whole = { ...report, notes, changes: earlier && changesBetween(earlier, report) }
  try {
    record(context, realm, whole, seen, diagnosis)
  } catch (error) {
    // A full disk is no reason to withhold the diagnosis.
    context.report(error)
  }
  return whole
}

/** Why these settings may give another view than other servers have. */
export function notesOnSettings({ connectTo, caFile, proxy }: Settings): string[] {
  return [
    ...(proxy === null ? [] : [PROXY_NOTE]),
    ...(connectTo.length > 0 ? ['Connect-to rules were in force, which other servers do not have.'] : []),
    ...(caFile === null ? [] : ['An extra certificate authority was trusted, which other servers may not trust.']),
  ]
}

function record(context: Context, realm: Realm, report: CheckResult, seen: CheckFacts, diagnosis: Diagnosis): void {
  const [checks, schedules] = [context.use(checkStore), context.use(scheduleStore)]
  const { server, startedAt, finishedAt: now } = report
  const hasFailed = report.verdict === 'failing'
  const attempt = attemptOf(seen, diagnosis, startedAt, hasFailed)
  context.transaction(() => {
    const previous = schedules.get(realm, server)
    const schedule = scheduleAfterCheck(previous, !hasFailed, seen, {
      now,
      random: context.random,
      policy: DEFAULT_POLICY,
    })
    schedules.set(realm, server, schedule)
    context
      .use(attemptStore)
      .add({ by: 'check', realm }, { ...attempt, retry: schedule === previous ? null : retryOf(schedule) })
    checks.add(realm, report)
    for (const keys of seen.destination.endpoints.flatMap((endpoint) => ownKeys(endpoint, seen) ?? []))
      checks.addKeys(realm, keys, now)
  })
}
