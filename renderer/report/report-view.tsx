import { Code, Group, Stack, Text } from '@mantine/core'
import { AlignLeft, Clock, History } from 'lucide-react'
import { Fragment, type ReactNode } from 'react'
import { formatCount, plural, printable } from '../../shared/basics/text.ts'
import { evidenceText } from '../../shared/findings/evidence.ts'
import { isSameAction, type Action } from '../../shared/findings/action.ts'
import {
  INCONCLUSIVE,
  NOT_TESTED,
  type Block,
  type Checklist,
  type CopyableText,
  type FindingList,
  type Paragraphs,
  type Report,
  type ReportFinding,
  type Suggestion,
  type Table,
} from '../../shared/report/report.ts'
import { Callout } from '../components/callout.tsx'
import { CodeBlock, CopyButton } from '../components/copy.tsx'
import { Disclosure } from '../components/disclosure.tsx'
import { Panel } from '../components/panel.tsx'
import { StateBadge, StateIcon } from '../components/state-badge.tsx'
import { buttonFor, type ActionScope } from './action-button.tsx'
import classes from './report.module.css'

interface Props {
  report: Report
  scope: ActionScope
  /** The screen's one primary button, if the report has it: one of its actions, or the ID of a block to copy. */
  primary?: Action | string | null
  /** By a block's ID, what the screen draws in its place. */
  drawings?: Partial<Record<string, ReactNode>>
  /** The IDs of blocks that this screen shows before the findings. */
  raised?: string[]
  /** For a screen with two reports, whose panels need different names. */
  untestedTitle?: string
}

/** Draws a report. The page's header shows the headline, and the first of the report's `next`. */
export function ReportView({ report, scope, primary, drawings = {}, raised = [], untestedTitle = NOT_TESTED }: Props) {
  const buttonOf = buttonsIn(scope, primary)
  const draw = (block: Block) => (
    <Fragment key={block.id}>
      {block.id in drawings ? (
        drawings[block.id]
      ) : (
        <BlockView {...{ block, buttonOf }} isPrimary={block.id === primary} />
      )}
    </Fragment>
  )
  const untested = <Untested title={untestedTitle} suggestions={report.untested} buttonOf={buttonOf} />
  const isTestNext = report.untested.some(({ action }) => isPrimary(action, primary))
  return (
    <>
      {report.overview.map(draw)}
      {isTestNext && untested}
      {report.blocks.filter(({ id }) => raised.includes(id)).map(draw)}
      {report.findings.map((finding, index) => (
        <FindingPanel key={index} {...{ finding, buttonOf }} />
      ))}
      {!isTestNext && untested}
      {report.blocks.filter(({ id }) => !raised.includes(id)).map(draw)}
    </>
  )
}

type ButtonOf = (action: Action | null) => ReactNode

const isPrimary = (action: Action, primary: Props['primary']) =>
  typeof primary !== 'string' && isSameAction(primary, action)

function buttonsIn(scope: ActionScope, primary?: Props['primary']): ButtonOf {
  return (action) => action && buttonFor(action, scope, isPrimary(action, primary))
}

/** Blocks that belong to no report. */
export function Blocks({ blocks, scope }: { blocks: Block[]; scope: ActionScope }) {
  return blocks.map((block) => <BlockView key={block.id} block={block} buttonOf={buttonsIn(scope)} isPrimary={false} />)
}

interface FindingProps {
  finding: ReportFinding
  buttonOf: ButtonOf
}

function FindingPanel({ finding, buttonOf }: FindingProps) {
  const { title, severity, conclusive, aside, code, next } = finding
  return (
    <Panel
      title={printable(title)}
      hint={
        <>
          {conclusive ? <StateBadge state={severity} /> : <StateBadge state="unknown" label={INCONCLUSIVE} />}
          {aside && <span className={classes.aside}>{printable(aside)}</span>}
        </>
      }
      actions={
        <>
          <Code mr={6}>{code}</Code>
          {buttonOf(next)}
        </>
      }
    >
      <Explanation {...{ finding, buttonOf }} />
    </Panel>
  )
}

function Explanation({ finding: { code, message, evidence, remedy }, buttonOf }: FindingProps) {
  const actions = remedy.snippets.flatMap(({ action }) => action ?? [])
  return (
    <div data-finding={code}>
      <p className={classes.message}>{printable(message)}</p>
      <div className={classes.explanation} data-columns={remedy.snippets.length > 0 ? '' : undefined}>
        <Stack gap={6}>
          <h3>Fix</h3>
          <Text size="sm">{printable(remedy.advice)}</Text>
          {actions.length > 0 && (
            <Group gap={8}>
              {actions.map((action, index) => (
                <Fragment key={index}>{buttonOf(action)}</Fragment>
              ))}
            </Group>
          )}
          {remedy.snippets.map(({ label, code, action }) => !action && <CodeBlock key={label} {...{ label, code }} />)}
          {remedy.delay && (
            <div className={classes.delay}>
              <Clock size={13} aria-hidden />
              {printable(remedy.delay)}
            </div>
          )}
        </Stack>
        {evidence.length > 0 && (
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
        )}
      </div>
    </div>
  )
}

function Untested({ title, suggestions, buttonOf }: { title: string; suggestions: Suggestion[]; buttonOf: ButtonOf }) {
  if (suggestions.length === 0) return null
  return (
    <Panel title={title} flush>
      {suggestions.map(({ text, action }) => (
        <div key={text} className={classes.suggestion}>
          <span>{printable(text)}</span>
          {buttonOf(action)}
        </div>
      ))}
    </Panel>
  )
}

function BlockView({ block, buttonOf, isPrimary }: { block: Block; buttonOf: ButtonOf; isPrimary: boolean }) {
  switch (block.kind) {
    case 'checklist':
      return <ChecklistView block={block} />
    case 'table':
      return <TableView block={block} />
    case 'text':
      return <ParagraphsView block={block} />
    case 'snippet':
      return <CopyableTextView {...{ block, isPrimary }} />
    case 'findings':
      return <FindingListView {...{ block, buttonOf }} />
  }
}

const headOf = ({ title, note = '' }: Block) => ({ title: printable(title), hint: printable(note) })

function ChecklistView({ block }: { block: Checklist }) {
  return (
    <Panel {...headOf(block)}>
      <div className={classes.frame}>
        <ul className={classes.checklist}>
          {block.items.map(({ status, label, value, detail = '', evidence }) => (
            <li key={label}>
              <b>{printable(label)}</b>
              <StateBadge plain state={status} label={<span data-value>{printable(value)}</span>} />
              <small>{printable(detail)}</small>
              {evidence && <small>{evidence}</small>}
            </li>
          ))}
        </ul>
      </div>
    </Panel>
  )
}

function TableView({ block }: { block: Table }) {
  const { columns, rows, omitted = 0, isFolded } = block
  const table = rows.length > 0 && (
    <table className={classes.table}>
      {columns.some(({ header }) => header !== '') && (
        <thead>
          <tr>
            {columns.map(({ header, isNumber }, index) => (
              <th key={index} data-number={isNumber}>
                {printable(header)}
              </th>
            ))}
          </tr>
        </thead>
      )}
      <tbody>
        {rows.map(({ status, cells: [name = '', ...cells] }, row) => (
          <tr key={row}>
            <th scope="row">
              {status && <StateIcon state={status} labelled />}
              {printable(name)}
            </th>
            {cells.map((cell, index) => (
              <td key={index} data-number={columns[index + 1]?.isNumber} data-quiet={columns[index + 1]?.isQuiet}>
                {printable(cell)}
              </td>
            ))}
          </tr>
        ))}
        {omitted > 0 && (
          <tr>
            <td colSpan={columns.length} data-quiet>
              and {formatCount(omitted)} more
            </td>
          </tr>
        )}
      </tbody>
    </table>
  )
  return isFolded ? (
    <Panel flush>
      <Disclosure
        icon={<History size={14} aria-hidden />}
        title={printable(block.title)}
        aside={formatCount(rows.length)}
      >
        {table}
      </Disclosure>
    </Panel>
  ) : (
    <Panel {...headOf(block)} flush>
      {table}
    </Panel>
  )
}

function ParagraphsView({ block }: { block: Paragraphs }) {
  const list = (
    <ul className={classes.paragraphs}>
      {block.paragraphs.map((paragraph, index) => (
        <li key={index}>{printable(paragraph)}</li>
      ))}
    </ul>
  )
  return block.severity ? (
    <Callout state={block.severity} title={printable(block.title)}>
      {list}
    </Callout>
  ) : (
    <Panel {...headOf(block)}>{list}</Panel>
  )
}

function CopyableTextView({ block, isPrimary }: { block: CopyableText; isPrimary: boolean }) {
  const { text, noun } = block
  const lines = text.split('\n').map(printable)
  const copy = <CopyButton labelled isPrimary={isPrimary} label={`Copy ${noun}`} text={text} />
  return (
    <Panel {...headOf(block)} actions={copy} flush={lines.length > 1}>
      {lines.length > 1 ? (
        <Disclosure
          icon={<AlignLeft size={14} aria-hidden />}
          title={`Read the ${noun}`}
          aside={plural(lines.length, 'line')}
        >
          <CodeBlock code={lines.join('\n')} />
        </Disclosure>
      ) : (
        <code className={classes.link}>{lines[0]}</code>
      )}
    </Panel>
  )
}

function FindingListView({ block, buttonOf }: { block: FindingList; buttonOf: ButtonOf }) {
  return (
    <Panel {...headOf(block)} flush>
      {block.items.map(({ finding }, index) => (
        <FoldedFinding key={index} {...{ finding, buttonOf }} />
      ))}
    </Panel>
  )
}

interface FoldedFindingProps extends FindingProps {
  open?: boolean
  /** Further controls. */
  children?: ReactNode
}

/** A finding on one line, which opens in full. */
export function FoldedFinding({ finding, buttonOf, open, children }: FoldedFindingProps) {
  return (
    <Disclosure
      open={open}
      icon={<StateIcon state={finding.conclusive ? finding.severity : 'unknown'} labelled />}
      title={printable(finding.title)}
      aside={printable(finding.aside ?? finding.code)}
    >
      <Explanation {...{ finding, buttonOf }} />
      {(finding.next ?? finding.aside) !== null && (
        <Group mt="sm" gap="xs">
          {buttonOf(finding.next)}
          {children}
          <Code>{finding.code}</Code>
        </Group>
      )}
    </Disclosure>
  )
}
