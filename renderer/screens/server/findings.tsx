import { Code, Stack, Text } from '@mantine/core'
import { Clock } from 'lucide-react'
import type { ReactNode } from 'react'
import { printable } from '../../../shared/basics/text.ts'
import { evidenceText } from '../../../shared/findings/evidence.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { CodeBlock } from '../../components/copy.tsx'
import { Panel } from '../../components/panel.tsx'
import { StateBadge, StateIcon } from '../../components/state-badge.tsx'
import { Disclosure } from './disclosure.tsx'
import classes from './server.module.css'

function FixAndEvidence({ finding: { evidence, remedy } }: { finding: Finding }) {
  return (
    <div className={classes.halves}>
      <Stack gap={6}>
        <h3>Fix</h3>
        <Text size="sm">{remedy.advice}</Text>
        {remedy.snippets.map(({ label, code }) => (
          <CodeBlock key={label} label={label} code={code} />
        ))}
        {remedy.delay && (
          <div className={classes.delay}>
            <Clock size={13} aria-hidden />
            {remedy.delay}
          </div>
        )}
      </Stack>
      <Stack gap={6}>
        <h3>Evidence</h3>
        <pre className={classes.evidence}>
          {evidenceText(evidence)
            .split('\n')
            .map((line, index) => (
              <span key={index}>{`${printable(line)}\n`}</span>
            ))}
        </pre>
      </Stack>
    </div>
  )
}

export function Explained({ finding }: { finding: Finding }) {
  return (
    <>
      <p className={classes.message}>{printable(finding.message)}</p>
      <FixAndEvidence finding={finding} />
    </>
  )
}

/** An error or a warning, in full. */
export function Problem({ finding, aside, action }: { finding: Finding; aside?: string; action?: ReactNode }) {
  return (
    <Panel
      title={finding.title}
      hint={
        <>
          <StateBadge state={finding.severity} />
          {aside && <span className={classes.aside}>{aside}</span>}
        </>
      }
      actions={
        <>
          <Code mr={6}>{finding.code}</Code>
          {action}
        </>
      }
    >
      <Explained finding={finding} />
    </Panel>
  )
}

/** Findings that do not bear on the verdict, a line each. */
export function Remarks({ findings }: { findings: readonly Finding[] }) {
  if (findings.length === 0) return null
  return (
    <Panel title="Good to know" hint="None of this changes the verdict" flush>
      {findings.map((finding) => (
        <Disclosure key={finding.code} icon={<StateIcon state="info" />} title={finding.title} aside={finding.code}>
          <Explained finding={finding} />
        </Disclosure>
      ))}
    </Panel>
  )
}
