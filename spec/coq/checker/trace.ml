(** From the bytes of a file to its events, by the steps of [spec/language.md]. *)

type t = Event.t list

(** A format that only the main checker reads. *)
exception Unsupported of string

(** A line, counted from 1, and what is wrong with it. *)
exception Malformed of int * string

let most_line_bytes : int = 16 lsl 20
let most_threads : int = 1_000_000

let is_compressed (bytes : string) : bool =
  String.starts_with ~prefix:"\x1f\x8b" bytes
  || String.starts_with ~prefix:"\x28\xb5" bytes
  || (String.length bytes >= 4 && Char.code bytes.[0] lsr 4 = 5 && String.sub bytes 1 3 = "\x2a\x4d\x18")

let is_rapidbin (bytes : string) : bool = String.length bytes >= 12 && String.sub bytes 10 2 = "\000\000"

let is_utf16 (bytes : string) : bool =
  let n = min 512 (String.length bytes) and zeros = [| 0; 0 |] in
  String.iteri (fun at byte -> if byte = '\000' then zeros.(at mod 2) <- zeros.(at mod 2) + 1) (String.sub bytes 0 n);
  String.starts_with ~prefix:"\xff\xfe" bytes
  || String.starts_with ~prefix:"\xfe\xff" bytes
  || abs (zeros.(0) - zeros.(1)) > 1 + (n / 64)

(** The lines that are neither blank nor a comment, each with its number. *)
let significant_lines (text : string) : (int * string) list =
  let checked index line =
    if not (Text.is_valid line) then raise (Malformed (index + 1, "invalid UTF-8"));
    if String.length line > most_line_bytes then raise (Malformed (index + 1, "the line is longer than 16 MiB"));
    (index + 1, Text.drop_while Text.is_byte_order_mark line)
  in
  let significant (_, line) =
    let first = Text.skip Text.is_space line 0 in
    first < String.length line && line.[first] <> '#'
  in
  Text.lines text |> List.mapi checked |> List.filter significant

let is_std (line : string) : bool =
  match Text.cut '|' line with Some (before, _) -> not (Std.ends_in_comment before) | None -> false

let is_program (line : string) : bool =
  String.starts_with ~prefix:"{" (Text.drop_while (fun c -> Text.is_space c || c = Char.code ';') line)

let parse (bytes : string) : t =
  if is_compressed bytes then raise (Unsupported "a compressed file");
  if is_rapidbin bytes then raise (Unsupported "RapidBin");
  if is_utf16 bytes then raise (Unsupported "UTF-16");
  let lines = significant_lines bytes and threads = Names.create () in
  let events_of =
    match lines with
    | (_, first) :: _ when is_std first -> fun line -> [ Std.event line ]
    | (_, first) :: _ when is_program first -> raise (Unsupported "a program")
    | _ -> Model.events
  in
  let counted (event : Event.t) =
    if Names.number threads event.Event.thread >= most_threads then Event.malformed "too many threads";
    event
  in
  let read (number, line) =
    try List.map counted (events_of line) with Event.Malformed why -> raise (Malformed (number, why))
  in
  List.concat_map read lines

(** The threads with events, in the order of their first events. *)
let threads (trace : t) : string Names.t = Names.of_list (List.map (fun event -> event.Event.thread) trace)

(** The operands and the locals. *)
let operands (trace : t) : string Names.t =
  Names.of_list (List.concat_map (fun event -> List.filter_map Fun.id Event.[ event.operand; event.local ]) trace)
