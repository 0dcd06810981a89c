import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { redact } from '../../../shared/basics/redact.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import type { CheckChanges, CheckResult, CheckStep } from '../../../shared/check/result.ts'
import type { Context } from '../../core/app/context.ts'
import { PROXY_NOTE } from '../../core/app/networks.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { isUnderStatedWait, retryOf } from '../../core/backoff/schedule.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { checkStore } from '../../core/store/checks.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { settingsFor } from '../demo/realm.ts'
import { staysUnconfirmed, WHY_UNCONFIRMED } from '../local-network/attributor.ts'
import { attemptOf, noteOnOtherWait, resultOf, scheduleAfterCheck } from './attempt.ts'
import { diagnose, type Diagnosis } from './diagnose.ts'
import { observeServer } from './observe.ts'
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

/** Runs a check: observes the server, diagnoses it, and saves the result. `text` may be a name, a Matrix ID or a URL. */
export async function checkServer(
  context: Context,
  text: string,
  { realm = 'own', depth = 'check', settings: overrides, onSteps }: CheckOptions = {},
): Promise<CheckResult> {
  const server = extractServerName(text)
  if (!server && redact(text) !== text)
    throw new FedlensError(
      'invalid-input',
      'That looks like a token or a key, not a server name. Fedlens did not send it anywhere.',
    )
  if (!server) return resultForInvalidName(text, context.clock.now())
  const settings = await settingsFor(context, realm, overrides)
  const startedAt = context.clock.now()
  const schedule = context.use(scheduleStore).get(realm, server.name)
  if (!settings.ignoreBackoff && isUnderStatedWait(schedule, startedAt))
    return resultDuringStatedWait(server.name, schedule?.statedUntil ?? 0, startedAt)

  const { seen, attribution } = await observeServer(context, server, { realm, settings, depth, onSteps })
  const diagnosis = diagnose(seen)
  const result = checkResultOf(seen, startedAt, diagnosis)

  const isUnconfirmed = staysUnconfirmed(attribution, result.findings[0]?.code ?? null)
  const notes = [
    ...(isUnconfirmed ? [`This verdict is unconfirmed: ${WHY_UNCONFIRMED}.`] : []),
    ...(result.verdict === 'failing' ? noteOnOtherWait(seen, diagnosis) : []),
    ...result.notes,
    ...notesOnSettings(settings),
  ]
  const viewpoint = { resolver: overrides?.dns ?? undefined, origin: seen.signer?.origin.toLowerCase() }
  const complete = {
    ...result,
    ...viewpoint,
    notes: realm === 'demo' ? [] : notes,
    changes: changesSince(context, realm, result),
  }
  try {
    saveCheck(context, realm, complete, seen, diagnosis)
  } catch (error) {
    // A full disk is no reason to withhold the diagnosis.
    context.report(error)
  }
  return complete
}

/** A failure is compared with the last pass, to show what broke. Any other result is compared with the check before it. */
function changesSince(context: Context, realm: Realm, result: CheckResult): CheckChanges | null {
  if (!result.conclusive) return null
  const checks = context.use(checkStore)
  const lastPass = result.verdict === 'failing' ? checks.latest(realm, result.server, 'passed') : null
  const earlier = lastPass ?? checks.latest(realm, result.server, 'conclusive')
  return earlier && changesBetween(earlier, result)
}

/** Notes on the settings that may make this computer see something else than other servers do. */
export function notesOnSettings({ connectTo, caFile, proxy }: Settings): string[] {
  return [
    ...(proxy === null ? [] : [PROXY_NOTE]),
    ...(connectTo.length > 0 ? ['This check used connect-to rules. Other servers do not have these rules.'] : []),
    ...(caFile === null ? [] : ['This check trusted an extra certificate authority. Other servers may not trust it.']),
  ]
}

function saveCheck(context: Context, realm: Realm, result: CheckResult, seen: CheckFacts, diagnosis: Diagnosis): void {
  const [checks, schedules] = [context.use(checkStore), context.use(scheduleStore)]
  const { server, startedAt, finishedAt: now } = result
  const hasFailed = result.verdict === 'failing'
  // The history calls a server that fails its check, and still accepts messages, impaired.
  const isImpaired = hasFailed && resultOf(seen, diagnosis)?.kind === 'success'
  const attempt = attemptOf(seen, diagnosis, startedAt, hasFailed && !isImpaired)
  const problems = result.findings.filter(({ severity }) => severity !== 'info')
  const assessment = isImpaired ? { verdict: result.verdict, problems } : null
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
      .add({ by: 'check', realm }, { ...attempt, retry: schedule === previous ? null : retryOf(schedule) }, assessment)
    checks.add(realm, result)
    for (const keys of seen.destination.endpoints.flatMap((endpoint) => ownKeys(endpoint, seen) ?? []))
      checks.addKeys(realm, keys, now)
  })
}
