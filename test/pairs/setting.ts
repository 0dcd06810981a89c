import { execFileSync } from 'node:child_process'
import { programs } from '../support/programs.ts'

/** The printed setting, as Synapse's own YAML parser reads it. */
export function settingIn({ findings: [{ remedy }] }) {
  const { code } = remedy.snippets.find(({ label }) => label.startsWith('homeserver.yaml'))
  const script = 'import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.stdin)))'
  return JSON.parse(execFileSync(programs.synapse.path, ['-c', script], { input: code, encoding: 'utf8' }))
}
