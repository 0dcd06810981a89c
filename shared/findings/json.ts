// The JSON that the manual documents. Programs depend on it, so its fields are only ever added to.
import { z } from 'zod'
import { PairResult } from '../between/result.ts'
import { CheckResult } from '../check/result.ts'
import type { LoggedFinding, LogResult } from '../log/result.ts'
import { RoomServer, type RoomResult } from '../room/result.ts'
import { Severity, Stage, StoredCode } from './codes.ts'
import { evidenceText } from './evidence.ts'
import { blamedServer, Remedy, type Blame, type Finding } from './finding.ts'

const FindingJson = z.object({
  code: StoredCode,
  severity: Severity,
  stage: Stage,
  title: z.string(),
  message: z.string(),
  evidence: z.string(),
  /** All of `remedy`, as plain text. */
  fix: z.string(),
  remedy: Remedy,
})

function findingJson(finding: Finding): z.infer<typeof FindingJson> {
  const { code, severity, stage, title, message, evidence, remedy } = finding
  const snippets = remedy.snippets.map((snippet) => `${snippet.label}:\n${snippet.code}`)
  const fix = [remedy.advice, ...snippets, ...(remedy.delay ? [remedy.delay] : [])].join('\n\n')
  return {
    code,
    severity,
    stage,
    title,
    message,
    evidence: evidenceText(evidence),
    fix,
    remedy: { ...remedy, snippets: remedy.snippets.map(({ label, code }) => ({ label, code })) },
  }
}

function without<Value extends object, Key extends keyof Value>(value: Value, ...keys: Key[]): Omit<Value, Key> {
  return Object.fromEntries(Object.entries(value).filter(([key]) => !keys.includes(key as Key))) as Omit<Value, Key>
}

export const CheckJson = CheckResult.omit({ failedRoutes: true, resolver: true, origin: true }).extend({
  findings: z.array(FindingJson),
})

/** What `check --json` prints, and `check.run` gives. */
export function checkJson(report: CheckResult): z.infer<typeof CheckJson> {
  return { ...without(report, 'failedRoutes', 'resolver', 'origin'), findings: report.findings.map(findingJson) }
}

export const PairJson = PairResult.omit({ about: true, withoutAdminApi: true }).extend({
  findings: z.array(FindingJson.extend({ side: z.string().nullable() })),
})

const withSide = (finding: Finding) => ({ ...findingJson(finding), side: blamedServer(finding) })

/** What `between --json` prints, and `between.run` gives. */
export function pairJson(report: PairResult): z.infer<typeof PairJson> {
  return { ...without(report, 'about', 'withoutAdminApi'), findings: report.findings.map(withSide) }
}

const RoomServerJson = RoomServer.omit({ isReached: true })

/** What `room --json` prints. */
export function roomJson(report: RoomResult) {
  const findings = report.findings.map((finding) => ({ ...withSide(finding), who: finding.blame.sentence }))
  return { ...report, findings, servers: report.servers.map((server) => RoomServerJson.parse(server)) }
}

const SIDES_IN_LOG: Partial<Record<Blame['who'], 'own' | 'remote'>> = { 'own-admin': 'own', 'other-admins': 'remote' }

function loggedFindingJson(finding: LoggedFinding) {
  const { blame, servers, rooms, count, isOver, next } = finding
  const side = SIDES_IN_LOG[blame.who] ?? null
  const isLikely = side !== null && !blame.isCertain
  return { ...findingJson(finding), side, isLikely, who: blame.sentence, servers, rooms, count, isOver, next }
}

/** What `log --json` prints, besides its notices. */
export const logJson = (log: LogResult) => ({ ...log, findings: log.findings.map(loggedFindingJson) })
