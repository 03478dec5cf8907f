/** HTML in which all text from outside has been escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | null | undefined | readonly Content[];

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "object" && content) return content.map(textOf).join("");
  return content || content === 0 ? String(content).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`) : "";
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, at) => part + textOf(contents[at])).join(""));
}
