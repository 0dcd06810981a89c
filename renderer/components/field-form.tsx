import { Button, TextInput, type TextInputProps } from '@mantine/core'
import { useEffect, useRef, useState, type SubmitEvent } from 'react'
import { create } from 'zustand'
import { currentPath } from '../shell/hash-location.ts'
import classes from './field-form.module.css'

const usePasted = create<{ path: string; text: string | null }>(() => ({ path: '/', text: null }))

/** Puts text into the main field of the screen at `path`, now or as soon as that appears. It is not submitted. */
export const fillMainField = (path: string, text: string) => usePasted.setState({ path, text })

interface Props extends Pick<TextInputProps, 'placeholder' | 'autoFocus' | 'onPaste'> {
  /** The field's name for a screen reader. */
  label: string
  /** The button's label, for the field's current text. */
  action: (text: string) => string
  /** Returns what is wrong with the text, or null once it has acted on it. */
  onSubmit: (text: string) => string | null
  /** For a form that is not the screen's next step, and so not its main field. */
  isQuiet?: boolean
}

/** One field for a name, an ID or a link, and its button. */
export function FieldForm({ label, action, onSubmit, isQuiet = false, ...field }: Props) {
  const [text, setText] = useState('')
  const [error, setError] = useState<string | null>(null)
  const size = isQuiet ? 'xs' : undefined
  const input = useRef<HTMLInputElement>(null)

  useEffect(() => {
    if (isQuiet) return
    const ownPath = currentPath()
    function take(): void {
      const { path, text: pasted } = usePasted.getState()
      if (pasted === null || path !== ownPath) return
      usePasted.setState({ text: null })
      setText(pasted)
      setError(null)
      input.current?.focus()
    }
    take()
    return usePasted.subscribe(take)
  }, [isQuiet])

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    setError(onSubmit(text))
  }

  return (
    <form className={classes.form} onSubmit={submit}>
      <TextInput
        {...field}
        ref={input}
        flex={1}
        size={size}
        aria-label={label}
        autoCapitalize="none"
        spellCheck={false}
        value={text}
        error={error}
        onChange={(event) => {
          setText(event.currentTarget.value)
          setError(null)
        }}
      />
      <Button type="submit" size={size} variant={isQuiet ? 'default' : undefined}>
        {action(text)}
      </Button>
    </form>
  )
}
