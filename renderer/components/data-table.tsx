import { useVirtualizer } from '@tanstack/react-virtual'
import { memo, useCallback, useMemo, useRef, type KeyboardEvent, type MouseEvent, type ReactNode } from 'react'
import { Checkbox, CloseButton, TextInput } from '@mantine/core'
import { useElementSize } from '@mantine/hooks'
import { ArrowDown, ArrowUp, Search } from 'lucide-react'
import { fitColumns, totalMinWidth, trackOf, type ColumnSize } from './fit-columns.ts'
import { sortRows, type SortKey } from './sort-rows.ts'
import { useRemembered, useRememberedScroll } from './use-remembered.ts'
import classes from './data-table.module.css'

export interface Column<Row> extends ColumnSize {
  id: string
  header: string
  cell: (row: Row) => ReactNode
  /** With this the column can be sorted. */
  sortKey?: (row: Row) => SortKey
  align?: 'right'
}

interface Sort {
  column: string
  descending?: boolean
}

export interface Selection {
  keys: ReadonlySet<string>
  onChange: (keys: Set<string>) => void
}

interface Props<Row> {
  /** The table's name for a screen reader. */
  label: string
  rows: readonly Row[]
  /** For large tables: applied after sorting, so that a new filter does not sort again. Keep it stable too. */
  filter?: (row: Row) => boolean
  /** Keep this array stable: a new one sorts the rows again. */
  columns: readonly Column<Row>[]
  rowKey: (row: Row) => string
  /** What a screen reader calls a row's checkbox; the row's key unless given. */
  rowName?: (row: Row) => string
  initialSort?: Sort
  /** The sort and the scroll are as the user left them on this screen. */
  keepsPlace?: boolean
  /** The table scrolls beyond this height. */
  maxHeight?: number | string
  /** A click on a row, or Enter. */
  onOpen?: (row: Row) => void
  selection?: Selection
  empty?: ReactNode
}

const ROW_HEIGHT = 32
const ROW_PADDING = 12
const CHECKBOX_WIDTH = 36
const SCROLLBAR_WIDTH = 12
const MOVES: Record<string, number> = { ArrowDown: 1, ArrowUp: -1 }

/** Draws only the rows in view, so its cost does not grow with the data. */
export function DataTable<Row>(props: Props<Row>) {
  const { label, rows, filter, columns, rowKey, rowName = rowKey } = props
  const { initialSort, keepsPlace, maxHeight = 480, onOpen, selection, empty } = props
  const [sort, setSort] = useRemembered(keepsPlace ? `${label} sort` : undefined, initialSort ?? null)
  const sortKey = columns.find((column) => column.id === sort?.column)?.sortKey
  const descending = sort?.descending
  const sorted = useMemo(() => (sortKey ? sortRows(rows, sortKey, descending) : rows), [rows, sortKey, descending])
  const shown = useMemo(() => (filter ? sorted.filter(filter) : sorted), [sorted, filter])

  const scroller = useRef<HTMLDivElement>(null)
  const getScrollElement = useCallback(() => scroller.current, [])
  const initialOffset = useRememberedScroll(keepsPlace ? `${label} scroll` : undefined, getScrollElement)
  const virtualizer = useVirtualizer({
    count: shown.length,
    getScrollElement,
    initialOffset,
    estimateSize: () => ROW_HEIGHT,
    overscan: 4,
    useFlushSync: false,
  })
  const { ref: frame, width } = useElementSize<HTMLDivElement>()
  const margins = ROW_PADDING + (selection ? CHECKBOX_WIDTH : 0)
  // The width is 0 until it is measured.
  const fitting = width > 0 ? fitColumns(columns, width - margins - SCROLLBAR_WIDTH) : columns
  const minWidth = margins + totalMinWidth(fitting)
  const gridTemplateColumns = [...(selection ? [`${CHECKBOX_WIDTH}px`] : []), ...fitting.map(trackOf)].join(' ')

  function onClick(event: MouseEvent, row: Row) {
    if (!(event.target as Element).closest('a, button, input, label')) onOpen?.(row)
  }

  function onKeyDown(event: KeyboardEvent, row: Row, index: number) {
    if (event.key === 'Enter' && event.target === event.currentTarget) onOpen?.(row)
    const move = MOVES[event.key]
    if (!move) return
    event.preventDefault()
    scroller.current?.querySelector<HTMLElement>(`[data-index="${index + move}"]`)?.focus()
  }

  return (
    <div ref={frame}>
      <div
        ref={scroller}
        role="table"
        aria-label={label}
        aria-rowcount={shown.length + 1}
        tabIndex={0}
        className={classes.table}
        style={{ maxHeight }}
      >
        <div role="rowgroup" className={classes.head} style={{ gridTemplateColumns, minWidth }}>
          <HeaderRow {...{ sort, rowKey, selection }} columns={fitting} rows={shown} onSort={setSort} />
        </div>
        <div role="rowgroup" className={classes.body} style={{ height: virtualizer.getTotalSize(), minWidth }}>
          {virtualizer.getVirtualItems().map(({ index, start }) => {
            const row = shown[index] as Row
            const key = rowKey(row)
            return (
              <div
                key={key}
                role="row"
                aria-rowindex={index + 2}
                data-index={index}
                data-opens={onOpen && ''}
                data-selected={selection?.keys.has(key) ? '' : undefined}
                tabIndex={onOpen ? 0 : -1}
                className={classes.row}
                style={{ gridTemplateColumns, top: start }}
                onClick={(event) => onClick(event, row)}
                onKeyDown={(event) => onKeyDown(event, row, index)}
              >
                {selection && <RowCheckbox selection={selection} rowKey={key} name={rowName(row)} />}
                {fitting.map(({ id, align, cell }) => (
                  <div key={id} role="cell" className={classes.cell} data-align={align}>
                    {cell(row)}
                  </div>
                ))}
              </div>
            )
          })}
        </div>
      </div>
      {shown.length === 0 && <div className={classes.empty}>{empty ?? 'Nothing matches.'}</div>}
    </div>
  )
}

interface HeaderProps<Row> {
  columns: readonly Column<Row>[]
  rows: readonly Row[]
  rowKey: (row: Row) => string
  selection: Selection | undefined
  sort: Sort | null
  onSort: (sort: Sort) => void
}

function HeaderRow<Row>({ columns, rows, rowKey, selection, sort, onSort }: HeaderProps<Row>) {
  return (
    <div role="row" aria-rowindex={1} className={classes.headRow}>
      {selection && <AllCheckbox {...{ rows, rowKey, selection }} />}
      {columns.map(({ id, header, sortKey, align }) => {
        const direction = sort?.column !== id ? undefined : sort.descending ? 'descending' : 'ascending'
        const Arrow = direction === 'descending' ? ArrowDown : ArrowUp
        return (
          <div key={id} role="columnheader" aria-sort={direction} className={classes.cell} data-align={align}>
            {sortKey ? (
              <button type="button" onClick={() => onSort({ column: id, descending: direction === 'ascending' })}>
                {header}
                {direction && <Arrow size={12} aria-hidden />}
              </button>
            ) : (
              header
            )}
          </div>
        )
      })}
    </div>
  )
}

type AllProps<Row> = Pick<HeaderProps<Row>, 'rows' | 'rowKey'> & { selection: Selection }

function AllCheckbox<Row>({ rows, rowKey, selection: { keys, onChange } }: AllProps<Row>) {
  const all = useMemo(() => rows.length > 0 && rows.every((row) => keys.has(rowKey(row))), [rows, rowKey, keys])
  return (
    <div role="columnheader" className={classes.cell}>
      <Checkbox
        size="xs"
        aria-label="Select all"
        checked={all}
        indeterminate={!all && keys.size > 0}
        onChange={() => onChange(new Set(all ? [] : rows.map(rowKey)))}
      />
    </div>
  )
}

interface RowCheckboxProps {
  selection: Selection
  rowKey: string
  name: string
}

function RowCheckbox({ selection: { keys, onChange }, rowKey, name }: RowCheckboxProps) {
  function toggle() {
    const next = new Set(keys)
    if (!next.delete(rowKey)) next.add(rowKey)
    onChange(next)
  }
  return (
    <div role="cell" className={classes.cell}>
      <Checkbox size="xs" aria-label={`Select ${name}`} checked={keys.has(rowKey)} onChange={toggle} />
    </div>
  )
}

interface SearchInputProps {
  label: string
  value: string
  onChange: (value: string) => void
  width?: number
}

/** The box that filters a table. */
export const SearchInput = memo(function SearchInput({ label, value, onChange, width = 220 }: SearchInputProps) {
  return (
    <TextInput
      size="xs"
      w={width}
      aria-label={label}
      placeholder={label}
      spellCheck={false}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value)}
      leftSection={<Search size={13} aria-hidden />}
      rightSection={value && <CloseButton size="sm" aria-label="Clear" onClick={() => onChange('')} />}
    />
  )
})
