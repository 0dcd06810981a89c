import { Loader } from '@mantine/core'
import { Fragment } from 'react'
import { printable } from '../../../shared/basics/text.ts'
import type { PathNode } from '../../../shared/check/path.ts'
import { Panel } from '../../components/panel.tsx'
import { StateIcon } from '../../components/state-badge.tsx'
import classes from './path-diagram.module.css'

/** Lets a long name wrap at its dots and its port, rather than in the middle of a word. */
function Breakable({ text }: { text: string }) {
  return text.split(/(?=[.:]\w)/).map((part, index) => (
    <Fragment key={index}>
      {part}
      <wbr />
    </Fragment>
  ))
}

export function PathDiagram({ nodes }: { nodes: readonly PathNode[] }) {
  return (
    <Panel>
      <div className={classes.frame}>
        <ol className={classes.path} aria-label="The path that other servers take">
          {nodes.map(({ stage, label, state, detail }) => (
            <li key={stage} data-state={state}>
              <div className={classes.mark}>
                {state === 'running' ? (
                  <Loader size={18} role="img" aria-label="Running" />
                ) : (
                  <StateIcon state={state} size={20} labelled />
                )}
              </div>
              <div className={classes.label}>{label}</div>
              <div className={classes.detail} title={printable(detail)}>
                <Breakable text={printable(detail)} />
              </div>
            </li>
          ))}
        </ol>
      </div>
    </Panel>
  )
}
