import { ActionIcon, Button, Tooltip } from '@mantine/core'
import { useTimeout } from '@mantine/hooks'
import { Check, Copy } from 'lucide-react'
import { useState } from 'react'
import classes from './copy.module.css'
import { notifyError } from './notify.ts'

/** The Clipboard API needs a permission, and the window grants none. The copy command needs only a click. */
function copyText(text: string): boolean {
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData('text/plain', text)
    event.preventDefault()
  }
  document.addEventListener('copy', fill)
  // eslint-disable-next-line @typescript-eslint/no-deprecated
  const copied = document.execCommand('copy')
  document.removeEventListener('copy', fill)
  return copied
}

interface Props {
  text: string | (() => string)
  label?: string
  /** A button with its label showing, instead of an icon. */
  labelled?: boolean
  /** For a labelled button that is the screen's next step. */
  isPrimary?: boolean
}

export function CopyButton({ text, label = 'Copy', labelled, isPrimary }: Props) {
  const [copied, setCopied] = useState(false)
  const reset = useTimeout(() => setCopied(false), 1500)
  const icon = copied ? <Check size={14} aria-hidden /> : <Copy size={14} aria-hidden />

  function copy() {
    const done = copyText(typeof text === 'string' ? text : text())
    if (!done) notifyError('The text could not be copied to the clipboard.')
    setCopied(done)
    reset.start()
  }

  return labelled ? (
    <Button variant={isPrimary ? 'filled' : 'default'} size="xs" leftSection={icon} onClick={copy}>
      {copied ? 'Copied' : label}
    </Button>
  ) : (
    <Tooltip label={copied ? 'Copied' : label}>
      <ActionIcon variant="subtle" color="gray" aria-label={label} onClick={copy}>
        {icon}
      </ActionIcon>
    </Tooltip>
  )
}

/** A command or a piece of configuration. `label` says where it goes, such as a file's name. */
export function CodeBlock({ code, label }: { code: string; label?: string }) {
  return (
    <div className={classes.block}>
      <div className={classes.text}>
        {label && <div className={classes.label}>{label}</div>}
        <pre>{code}</pre>
      </div>
      <CopyButton text={code} label={label ? `Copy ${label}` : 'Copy'} />
    </div>
  )
}
