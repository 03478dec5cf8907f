import { ALL_MODELS, findModel } from "../meters/catalogue.ts";
import { Profile } from "../meters/profile/profile.ts";
import { rowAt, rowCount } from "../meters/profile/rows.ts";
import type { ProfileModel } from "../meters/shared/model.ts";
import { MAX_READ_REGISTERS } from "../protocols/modbus/protocol.ts";
import { matchLength } from "../util/bytes.ts";
import { constant } from "../util/constant.ts";
import { CsvReader } from "../util/csv-reader.ts";
import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import type { Steps } from "../util/steps.ts";
import { type ByteSource, END_OF_TEXT, isSpace, TextReader } from "../util/text-reader.ts";
import { JsonReader } from "./json-reader.ts";
import { COLUMNS, ProfileTable, rowJson, USUAL_COLUMNS } from "./profile-table.ts";
import { Section } from "./section.ts";

const MAX_PROFILES = 8;
export const MAX_PROFILE_BYTES = 32 * 1024;
/** Many meters take fewer registers at once than the protocol's 125. */
const DEFAULT_MAX_READ = 80;
const PROFILE_KEYS = constant(["title", "maxRead", "registers"]);
const REMARK_COLUMNS = constant(["", "comment", "description", "note", "notes", "remark", "remarks"]);
const NO_ROWS = "the profile has no row that gives a value";

/** Why a profile cannot have this id, if so. That of a built-in profile is free, and hides it. */
export function refusedId(id: string): string | undefined {
  if (!/^[a-z0-9][a-z0-9._-]{0,23}$/i.test(id)) return "an id is 1 to 24 letters, digits, dots and hyphens";
  const model = findModel(id);
  return model && ALL_MODELS.includes(model) ? `"${id}" is a built-in model` : undefined;
}

function* readProfile(json: JsonReader, path: string, id: string): Steps<ProfileModel> {
  const table = new ProfileTable();
  const section = Section.at(json, path);
  while (section.readUntil(json, PROFILE_KEYS, (key) => key === "registers")) {
    for (let index = 0; json.hasItem(`${path}.registers`, index === 0); index++) {
      table.add(new Section(json, `${path}.registers[${index}]`, COLUMNS));
      yield "";
    }
  }
  const maxRead = section.integer("maxRead", 4, MAX_READ_REGISTERS) ?? DEFAULT_MAX_READ;
  return new Profile(
    id,
    section.text("title") ?? id,
    maxRead,
    table.packed(maxRead) ?? section.fail("registers", NO_ROWS),
  );
}

function isSame(a: ProfileModel, b: ProfileModel): boolean {
  const [aBytes, bBytes] = [new Uint8Array(a.rows.buffer), new Uint8Array(b.rows.buffer)];
  const hasSameRows = aBytes.length === bBytes.length && matchLength(aBytes, 0, bBytes) === aBytes.length;
  return (
    hasSameRows &&
    a.marks.join() === b.marks.join() &&
    a.id === b.id &&
    a.title === b.title &&
    a.maxRead === b.maxRead
  );
}

/** A profile that is as in `previous` stays the same object, so that its meters go on undisturbed. */
export function* readProfiles(json: JsonReader, previous: readonly ProfileModel[] = []): Steps<ProfileModel[]> {
  const profiles: ProfileModel[] = [];
  while (json.hasMember("profiles", profiles.length === 0)) {
    const typed = json.key("profiles");
    const id = typed.trim().toLowerCase();
    const refusal = profiles.some((other) => other.id === id) ? "given twice" : refusedId(id);
    if (refusal) json.fail(`profiles.${typed}: ${refusal}`);
    if (profiles.length === MAX_PROFILES) json.fail(`profiles: more than ${MAX_PROFILES}`);
    const profile = yield* readProfile(json, `profiles.${id}`, id);
    profiles.push(previous.find((old) => isSame(old, profile)) ?? profile);
    yield "";
  }
  return profiles;
}

function columnOf(heading: string): string {
  return heading.toLowerCase().replace(/^word[ _-]?(?=order$)/, "");
}

function* readCsv(source: ByteSource, id: string): Steps<ProfileModel> {
  const csv = new CsvReader(source, (cell) => COLUMNS.includes(columnOf(cell)), USUAL_COLUMNS.join(","));
  const columns = csv.columns.map(columnOf);
  columns.forEach((column, at) => {
    if (REMARK_COLUMNS.includes(column)) return;
    // A misspelt "scale" that was passed over would give wrong numbers.
    if (!COLUMNS.includes(column)) {
      csv.fail(
        `unknown column "${column}"; the nearest known one is "${nearest(column, COLUMNS)}", and "note" takes any text`,
      );
    }
    if (columns.indexOf(column) !== at) csv.fail(`the column "${column}" is given twice`);
  });
  const table = new ProfileTable();
  for (let cells = csv.next(); cells; cells = csv.next()) {
    const cellOf = (column: string): string | undefined => cells?.[columns.indexOf(column)] || undefined;
    table.add({
      text(column) {
        const cell = cellOf(column);
        const isNumber =
          column === "scale" || column === "register" || column === "function" || column === "absent";
        return cell && isNumber
          ? csv.numberText(cell, column, column === "register" || column === "function")
          : cell;
      },
      fail: (column, reason) => csv.fail(`${column}: ${reason}`),
    });
    yield "";
  }
  return new Profile(id, id, DEFAULT_MAX_READ, table.packed(DEFAULT_MAX_READ) ?? csv.fail(NO_ROWS));
}

/** A profile from a file of its own, in JSON or CSV. */
export function* readProfileFile(source: ByteSource, id: string): Steps<ProfileModel> {
  if (source.length > MAX_PROFILE_BYTES)
    throw new InputError(`the profile is larger than ${MAX_PROFILE_BYTES / 1024} KB`);
  const text = new TextReader(source);
  while (text.current !== END_OF_TEXT && isSpace(text.current)) text.advance();
  if (text.current === END_OF_TEXT) throw new InputError("the profile is empty");
  if (!"{[/".includes(String.fromCodePoint(text.current))) return yield* readCsv(source, id);
  const json = new JsonReader(text);
  const profile = yield* readProfile(json, "profile", id);
  json.end();
  return profile;
}

/** A profile as `readProfile` takes it, a line at a time. */
export function* profileText(profile: ProfileModel, indent = ""): Generator<string> {
  yield `{"title":${JSON.stringify(profile.title)},"maxRead":${profile.maxRead},"registers":[`;
  for (let index = 0; index < rowCount(profile.rows); index++)
    yield `${index > 0 ? "," : ""}\n${indent}  ${JSON.stringify(rowJson(rowAt(profile, index)))}`;
  yield `\n${indent}]}`;
}

/** The object that `readProfiles` takes. */
export function* profilesText(profiles: readonly ProfileModel[] = []): Generator<string> {
  yield "{";
  for (const profile of profiles) {
    yield `${profile === profiles[0] ? "" : ","}\n    "${profile.id}": `;
    yield* profileText(profile, "    ");
  }
  yield profiles.length > 0 ? "\n  }" : "}";
}
