import { ActionIcon, Tooltip } from '@mantine/core'
import { ImageDown } from 'lucide-react'
import { memo, useId, useRef, type ReactNode, type RefObject } from 'react'
import { download, fileName } from './download.ts'
import { panelToPng } from './panel-to-png.ts'
import { useAction } from './use-action.ts'
import classes from './panel.module.css'

interface Props {
  title?: string
  /** A quiet remark beside the title. */
  hint?: ReactNode
  actions?: ReactNode
  /** Offers to save the panel as a PNG. */
  png?: boolean
  /** No padding, for a table or a list that runs from edge to edge. */
  flush?: boolean
  children: ReactNode
}

export function Panel({ title, hint, actions, png, flush, children }: Props) {
  const titleId = useId()
  const panel = useRef<HTMLElement>(null)

  return (
    <section ref={panel} className={classes.panel} aria-labelledby={title && titleId}>
      {title && (
        <div className={classes.head}>
          <h2 id={titleId}>{title}</h2>
          <div className={classes.hint}>{hint}</div>
          <div className={classes.actions} data-png="omit">
            {actions}
            {png && <SaveButton title={title} panel={panel} />}
          </div>
        </div>
      )}
      <div className={flush ? classes.flush : classes.body}>{children}</div>
    </section>
  )
}

const SaveButton = memo(function SaveButton({ title, panel }: { title: string; panel: RefObject<HTMLElement | null> }) {
  const save = useAction(async () => {
    if (panel.current) download(fileName(title, 'png'), await panelToPng(panel.current))
  })
  return (
    <Tooltip label="Save as PNG">
      <ActionIcon variant="subtle" color="gray" c="dimmed" aria-label={`Save ${title} as PNG`} onClick={save.run}>
        <ImageDown size={15} aria-hidden />
      </ActionIcon>
    </Tooltip>
  )
})

/** Panels side by side, as many to a row as fit. */
export function PanelGrid({ minWidth = 380, children }: { minWidth?: number; children: ReactNode }) {
  const gridTemplateColumns = `repeat(auto-fit, minmax(min(${minWidth}px, 100%), 1fr))`
  return <div style={{ display: 'grid', gap: 12, gridTemplateColumns }}>{children}</div>
}

/** One labelled value of a `<dl>`, which lays them out. */
export function Fact({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  )
}
