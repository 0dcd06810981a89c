// Writes docs/findings.md from the rules: node scripts/findings-doc.ts
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { format, resolveConfig } from 'prettier'
import { FIRST_RULES, LATER_RULES } from '../electron/diagnosis/between/rules/index.ts'
import { OTHER_VIEW } from '../electron/diagnosis/between/way-in.ts'
import { LOG_RULES } from '../electron/diagnosis/log/rules/index.ts'
import { ROOM_RULES } from '../electron/diagnosis/room/rules/index.ts'
import { NAME_INVALID } from '../electron/diagnosis/rules/name.ts'
import { SUBJECTS } from '../electron/diagnosis/rules/index.ts'

export const FINDINGS_FILE = path.join(import.meta.dirname, '../docs/findings.md')

const INTRODUCTION = `# Findings

Every code that [a check](check.md), a sweep, a watch, [a test between two servers](between.md), [a room's diagnosis](rooms.md) or [a log](logs.md) can give. This page is generated from the rules by \`node scripts/findings-doc.ts\`.

An **error** is a fault that stops a real Synapse from joining a room for the first time, or from delivering a message. A **warning** stops neither.
**Info** never changes the verdict. A fault at one address is only a warning while Synapse would use another that works.`

const cell = (text) => text.replace(/[\\|<*_]/g, '\\$&')

const severitiesOf = (rule) => rule.severities ?? [rule.harm?.isFatal === false ? 'warning' : 'error']

function table(rules) {
  const rows = [...new Map(rules.map((rule) => [rule.code, rule])).values()].map((rule) => {
    const severity = [...new Set(rules.filter(({ code }) => code === rule.code).flatMap(severitiesOf))].join(', ')
    return `| \`${rule.code}\` | ${severity} | ${cell(rule.meaning)} | ${cell(rule.fix)} |`
  })
  return ['| Code | Severity | Meaning | Fix |', '| - | - | - | - |', ...rows].join('\n')
}

export async function findingsDoc() {
  const subjects = {
    ...SUBJECTS,
    Names: [NAME_INVALID, ...SUBJECTS.Names],
    'Between two servers': [...FIRST_RULES, ...LATER_RULES, OTHER_VIEW],
    'In a room': ROOM_RULES,
  }
  const known = Object.values(subjects).flatMap((rules) => rules.map(({ code }) => code))
  subjects['Only in a log'] = LOG_RULES.filter(({ code }) => !known.includes(code)).map((rule) => ({
    ...rule,
    severities: ['error', 'warning'],
  }))
  const sections = Object.entries(subjects).map(([subject, rules]) => `## ${subject}\n\n${table(rules)}`)
  return format([INTRODUCTION, ...sections].join('\n\n'), {
    ...(await resolveConfig(FINDINGS_FILE)),
    parser: 'markdown',
  })
}

if (process.argv[1] === import.meta.filename) writeFileSync(FINDINGS_FILE, await findingsDoc())
