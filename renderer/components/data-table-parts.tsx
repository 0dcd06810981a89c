import { Checkbox } from '@mantine/core'
import { ArrowDown, ArrowUp } from 'lucide-react'
import { useMemo, type ReactNode } from 'react'
import type { SortKey } from './sort-rows.ts'
import classes from './data-table.module.css'

export interface Column<Row> {
  id: string
  header: string
  cell: (row: Row) => ReactNode
  /** With this the column can be sorted. */
  sortKey?: (row: Row) => SortKey
  /** Pixels, or a share of what is left, such as `2fr`. */
  width?: number | `${number}fr`
  align?: 'right'
}

export interface Sort {
  column: string
  descending?: boolean
}

export interface Selection {
  keys: ReadonlySet<string>
  onChange: (keys: Set<string>) => void
}

interface HeaderProps<Row> {
  columns: readonly Column<Row>[]
  rows: readonly Row[]
  rowKey: (row: Row) => string
  selection: Selection | undefined
  sort: Sort | null
  onSort: (sort: Sort) => void
}

export function HeaderRow<Row>({ columns, rows, rowKey, selection, sort, onSort }: HeaderProps<Row>) {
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

export function RowCheckbox({ selection: { keys, onChange }, rowKey, name }: RowCheckboxProps) {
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
