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

Every finding in a report has a code. Look it up here to see what it means and how to fix it. In this report the code is \`http.bad-gateway\`:

\`\`\`console checked
$ fedlens check --demo pixel-coop.test
…
Error: Homeserver down behind its proxy  http.bad-gateway
  nginx answers at matrix.pixel-coop.test:443, but the homeserver behind it does not (502 Bad Gateway).
…
\`\`\`

Prefer the fix in your own report, which has your names and your proxy's settings. A fault has the same code in [a check](check.md), a sweep, a watch, [a test between two servers](between.md), [a room's diagnosis](rooms.md) and [a log](logs.md).

An **error** stops a real Synapse from joining a room for the first time, or from delivering a message. A **warning** stops neither, and **info** never changes the verdict.`

const LIMITS = `## Limits

A fault at one address is only a warning while Synapse would use another that works. In a log, [some codes cover more causes](logs.md#what-it-finds) than they do in a check.

This page is generated from the rules by \`node scripts/findings-doc.ts\`.`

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
  return format([INTRODUCTION, ...sections, LIMITS].join('\n\n'), {
    ...(await resolveConfig(FINDINGS_FILE)),
    parser: 'markdown',
  })
}

if (process.argv[1] === import.meta.filename) writeFileSync(FINDINGS_FILE, await findingsDoc())
