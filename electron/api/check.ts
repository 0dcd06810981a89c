import type { checkCommands, CheckRequest, Viewpoint } from '../../shared/api/check.ts'
import type { Handlers } from '../../shared/api/define.ts'
import type { Realm } from '../../shared/app/realm.ts'
import type { Settings } from '../../shared/app/settings.ts'
import { understandServerName } from '../../shared/basics/server-name.ts'
import type { CheckStep } from '../../shared/check/report.ts'
import { checkJson } from '../../shared/findings/json.ts'
import type { Context } from '../core/app/context.ts'
import { checkStore } from '../core/store/checks.ts'

const PROGRESS_INTERVAL_MS = 100

/** The demo has a resolver of its own. */
export function settingsFrom({ dns, allowPrivate }: Viewpoint, realm: Realm): Partial<Settings> {
  return { ...(dns && realm === 'own' && { dns }), ...(allowPrivate && { allowPrivate }) }
}

async function diagnose(context: Context, { server, realm, ignoreBackoff, thorough, ...viewpoint }: CheckRequest) {
  const { checkServer } = await import('../features/check/check.ts')
  const progress = { steps: [] as CheckStep[], timer: undefined as NodeJS.Timeout | undefined }
  function onSteps(steps: CheckStep[]): void {
    progress.steps = steps
    progress.timer ??= setTimeout(() => {
      progress.timer = undefined
      context.events.emit('check.progress', { server, realm, steps: progress.steps })
    }, PROGRESS_INTERVAL_MS)
  }
  const settings = { ...(ignoreBackoff && { ignoreBackoff }), ...settingsFrom(viewpoint, realm) }
  const depth = thorough ? 'thorough' : 'check'
  return checkServer(context, server, { realm, depth, settings, onSteps }).finally(() => clearTimeout(progress.timer))
}

export const checkHandlers: (context: Context) => Handlers<typeof checkCommands> = (context) => ({
  'check.diagnose': (request) => diagnose(context, request),

  'check.run': async (request) => checkJson(await diagnose(context, request)),

  'check.latest': ({ server, realm }) =>
    context.use(checkStore).latest(realm, understandServerName(server)?.name ?? server),

  'check.recent': () =>
    context
      .use(checkStore)
      .recent()
      .map(({ realm, report: { server, verdict, conclusive, summary, finishedAt } }) => ({
        realm,
        server,
        verdict,
        conclusive,
        summary,
        finishedAt,
      })),
})
