import type { checkCommands, CheckRequest, NetworkOverrides } from '../../shared/api/check.ts'
import type { Handlers } from '../../shared/api/define.ts'
import type { Realm } from '../../shared/app/realm.ts'
import type { Settings } from '../../shared/app/settings.ts'
import type { CheckStep } from '../../shared/check/result.ts'
import { checkJson } from '../../shared/findings/json.ts'
import type { Context } from '../core/app/context.ts'
import { scheduleStore } from '../core/store/schedules.ts'
import { unsavedResults } from '../features/status/unsaved.ts'
import { forgetSchedules, serverHistory } from '../features/sweep/stored.ts'

const PROGRESS_INTERVAL_MS = 100

export function checkHandlers(context: Context): Handlers<typeof checkCommands> {
  return {
    'check.diagnose': (request) => diagnose(context, request),

    'check.run': async (request) => checkJson(await diagnose(context, request)),

    'history.get': ({ server, realm }) => ({
      schedule: context.use(scheduleStore).get(realm, server),
      attempts: serverHistory(context, realm, server),
    }),
    'history.forgetSchedule'({ server, realm }) {
      forgetSchedules(context, realm, [server])
    },
  }
}

/** The demo has a resolver of its own. */
export function overriddenSettings({ dns, allowPrivate }: NetworkOverrides, realm: Realm): Partial<Settings> {
  return { ...(dns && realm === 'own' && { dns }), ...(allowPrivate && { allowPrivate }) }
}

async function diagnose(context: Context, { server, realm, ignoreBackoff, thorough, ...overrides }: CheckRequest) {
  const { checkServer } = await import('../features/check/check.ts')
  const progress = { steps: [] as CheckStep[], timer: undefined as NodeJS.Timeout | undefined }
  function onSteps(steps: CheckStep[]): void {
    progress.steps = steps
    progress.timer ??= setTimeout(() => {
      progress.timer = undefined
      context.events.emit('check.progress', { server, realm, steps: progress.steps })
    }, PROGRESS_INTERVAL_MS)
  }
  const settings = { ...(ignoreBackoff && { ignoreBackoff }), ...overriddenSettings(overrides, realm) }
  const depth = thorough ? 'thorough' : 'check'
  const check = await checkServer(context, server, { realm, depth, settings, onSteps }).finally(() =>
    clearTimeout(progress.timer),
  )
  context.use(unsavedResults).addCheck(realm, server, check)
  return check
}
