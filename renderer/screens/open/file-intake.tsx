import { useWindowEvent } from '@mantine/hooks'
import { FileDown } from 'lucide-react'
import { useState } from 'react'
import { notifyWarning } from '../../components/notify.ts'
import { useApiEvent } from '../../hooks/use-api-event.ts'
import { chooseFile } from './choose-file.ts'
import classes from './open.module.css'
import { openFile, openText } from './store.ts'

const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes('Files') ?? false

/** A field takes its own text, and a dialog's question must not lose its screen. */
const isTaken = ({ target }: Event) =>
  target instanceof Element &&
  target.closest('input:not([type=checkbox], [type=radio]), textarea, [role=dialog]') !== null

function openFirst([file, ...others]: File[]): void {
  if (!file) return
  if (others.length > 0) notifyWarning(`Fedlens opens one file at a time. It opened ${file.name}.`)
  openFile(file)
}

/** Opens a file that is dropped or pasted anywhere in the window, or asked for by the menu. */
export function FileIntake() {
  // Entering a child fires before leaving its parent, so the drag is over the window while this is above 0.
  const [depth, setDepth] = useState(0)

  useApiEvent('app.openFile', chooseFile)
  useWindowEvent('dragenter', (event) => setDepth((now) => now + Number(hasFiles(event))))
  useWindowEvent('dragleave', () => setDepth((now) => Math.max(0, now - 1)))
  useWindowEvent('dragover', (event) => {
    if (hasFiles(event)) event.preventDefault()
  })
  useWindowEvent('drop', (event) => {
    setDepth(0)
    if (!hasFiles(event)) return
    event.preventDefault()
    openFirst([...(event.dataTransfer?.files ?? [])])
  })
  useWindowEvent('paste', (event) => {
    if (isTaken(event) || !event.clipboardData) return
    const { files } = event.clipboardData
    const text = event.clipboardData.getData('text/plain')
    // Cells copied from a spreadsheet come as text and as a picture.
    if (files[0] && !files[0].type.startsWith('image/')) openFirst([...files])
    else if (text.trim() !== '') openText(text)
  })

  if (depth === 0) return null
  return (
    <div className={classes.drop} role="status">
      <FileDown size={44} strokeWidth={1.6} aria-hidden />
      <b>Drop to open</b>
      Nothing is sent until you start a sweep.
    </div>
  )
}
