import { Context } from '../../electron/core/app/context.ts'
import { runPairTest } from '../../electron/features/between/between.ts'
import { PairResult } from '../../shared/between/result.ts'
import { pairJson } from '../../shared/findings/json.ts'
import { record } from '../replay/record.ts'
import { adminSessionAt } from '../support/admin-api.ts'
import { emptyDataDir } from '../support/data-dir.ts'

/** Tests a pair with a database of its own. `as` is the Synapse whose admin's token is given. */
export async function between(world, a, b, { as, yes = false, settings, url = as?.clientUrl } = {}) {
  const context = new Context({ dataDir: emptyDataDir(), flags: { ...world.settings, ...settings } })
  try {
    const admin = as && (await adminSessionAt(context, url, { token: as.admin.token }))
    const { pair, result } = await runPairTest(context, a.serverName, b.serverName, { admin, mayAskWhy: yes })
    await record('between', pair, result, context.flags)
    return pairJson(PairResult.parse(result))
  } finally {
    await context.close()
  }
}

/** A result in brief. Each error and warning is "severity code side". */
export const gistOf = ({ verdict, conclusive, directions, findings }) => ({
  verdict,
  conclusive,
  directions: directions.map(({ status }) => status),
  problems: findings
    .filter(({ severity }) => severity !== 'info')
    .map(({ severity, code, side }) => `${severity} ${code} ${side}`),
})

export const HEALTHY = { verdict: 'ok', conclusive: true, directions: ['ok', 'ok'], problems: [] }

/** One error, which this server's admin must fix. */
export const failing = (code, { serverName }, directions) => ({
  verdict: 'failing',
  conclusive: true,
  directions,
  problems: [`error ${code} ${serverName}`],
})
