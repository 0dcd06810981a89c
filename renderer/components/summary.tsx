const SENTENCES = new Intl.Segmenter('en', { granularity: 'sentence' })

/** An answer, with its first sentence in bold. */
export function Summary({ text }: { text: string }) {
  const [first] = SENTENCES.segment(text)
  const answer = first?.segment ?? ''
  return (
    <>
      <b>{answer}</b>
      {text.slice(answer.length)}
    </>
  )
}
