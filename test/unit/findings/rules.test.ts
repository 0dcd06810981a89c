import { expect, it } from 'vitest'
import { changesBetween, checkResultOf } from '../../../electron/features/check/result.ts'
import { CODES } from '../../../shared/findings/codes.ts'
import { fileNameOf, load } from '../../replay/files.ts'
import { SCENARIOS } from '../../scenarios/catalogue.ts'

const reportOf = (scenario) => checkResultOf({ ...load('check', fileNameOf(scenario.name)), knownKeys: [] }, 0)
const named = (name) => reportOf(SCENARIOS.find((scenario) => scenario.name === name))

it('gives each finding of a real set-up a severity that the catalogue lists for its code', () => {
  const findings = SCENARIOS.flatMap((scenario) => reportOf(scenario).findings)
  const unlisted = findings.filter(({ code, severity }) => !CODES[code].severities.includes(severity))
  expect(unlisted.map(({ code, severity }) => `${severity} ${code}`)).toEqual([])
})

it('records which routes fail, and blames the admin of that server', () => {
  const { server, failedRoutes, findings } = named('invites unrouted')
  expect(failedRoutes).toContainEqual({ route: 'invite', code: 'http.route-missing' })
  expect(failedRoutes.map(({ route }) => route)).not.toContain('alias')
  expect(findings[0].blame).toMatchObject({ who: 'admin', server, isCertain: true })
})

it('does not take a reworded title for a change since the last check', () => {
  const report = named('invites unrouted')
  const reworded = { ...report, findings: report.findings.map((finding) => ({ ...finding, title: 'Other words' })) }
  expect(changesBetween(reworded, report).items).toEqual([])
  expect(changesBetween({ ...report, findings: [] }, report).items).toMatchObject([
    { subject: 'Problems', before: 'None' },
  ])
})
