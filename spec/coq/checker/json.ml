(** JSON, read on demand. A value is only a place in the text, so nothing is built that the caller doesn't ask for.
    A value's syntax is checked when it is read, and not when it is passed over. *)

type t = { text : string; at : int }

exception Malformed of string

let expected (json : t) (what : string) : 'a = raise (Malformed (Printf.sprintf "expected %s at byte %d" what json.at))
let forward (bytes : int) (json : t) : t = { json with at = json.at + bytes }

(** A zero byte, which JSON allows nowhere, stands for the end. *)
let peek (json : t) : char = if json.at < String.length json.text then json.text.[json.at] else '\000'

let rec skip (wanted : char -> bool) (json : t) : t = if wanted (peek json) then skip wanted (forward 1 json) else json
let skip_space : t -> t = skip (function ' ' | '\t' | '\r' | '\n' -> true | _ -> false)
let between (start : t) (stop : t) : string = String.sub start.text start.at (stop.at - start.at)

(** What follows [mark], which must come first. *)
let after (mark : char) (json : t) : t =
  if peek json = mark then skip_space (forward 1 json) else expected json (Printf.sprintf "`%c`" mark)

(** {1 Passing over values} *)

(** The first place from [json] on that holds a quote without an escape, or else the end. *)
let rec next_quote (json : t) : t =
  if json.at >= String.length json.text || peek json = '"' then json
  else next_quote (forward (if peek json = '\\' then 2 else 1) json)

let end_of_word : t -> t = skip (function '0' .. '9' | 'a' .. 'z' | 'E' | '+' | '-' | '.' -> true | _ -> false)

(** What follows the value that starts here, or the one that started [depth] brackets ago. *)
let rec past (depth : int) (json : t) : t =
  let go_on depth json = if depth = 0 then skip_space json else past depth json in
  match peek json with
  | '\000' -> expected json "more JSON"
  | '"' -> go_on depth (forward 1 (next_quote (forward 1 json)))
  | '[' | '{' -> past (depth + 1) (forward 1 json)
  | _ when depth = 0 -> skip_space (end_of_word json)
  | ']' | '}' -> go_on (depth - 1) (forward 1 json)
  | _ -> past depth (forward 1 json)

(** The most bytes between the quotes of a string, whether or not the text is JSON. *)
let longest_string (text : string) : int =
  let rec from longest json =
    match String.index_from_opt text (min json.at (String.length text)) '"' with
    | None -> longest
    | Some opening ->
        let closing = next_quote { text; at = opening + 1 } in
        from (Int.max longest (closing.at - opening - 1)) (forward 1 closing)
  in
  from 0 { text; at = 0 }

(** {1 Reading values} *)

(** The text's one value, after an optional byte-order mark. *)
let whole (text : string) : t =
  let json = skip_space { text; at = (if String.starts_with ~prefix:"\xef\xbb\xbf" text then 3 else 0) } in
  let rest = past 0 json in
  if rest.at = String.length text then json else expected rest "the end of the text"

let word (json : t) : string = between json (end_of_word json)
let is_null (json : t) : bool = word json = "null"

let number (json : t) : int =
  let digits = between json (skip (function '0' .. '9' -> true | _ -> false) json) in
  match int_of_string_opt digits with
  | Some n when n <= 0xffff_ffff && digits = word json && (digits = "0" || digits.[0] <> '0') -> n
  | Some _ | None -> expected json "a 32-bit natural number"

(** The UTF-16 code unit in the [\uXXXX] that stands here. *)
let code_unit (json : t) : int =
  let is_hex at = String.contains "0123456789abcdefABCDEF" (peek (forward at json)) in
  if peek json = '\\' && peek (forward 1 json) = 'u' && List.for_all is_hex [ 2; 3; 4; 5 ] then
    int_of_string ("0x" ^ between (forward 2 json) (forward 6 json))
  else expected json "an escape"

(** The character that the escape here stands for, and the escape's length. *)
let escape (json : t) : int * int =
  match String.index_opt "\"\\/bfnrt" (peek (forward 1 json)) with
  | Some index -> (Char.code "\"\\/\b\012\n\r\t".[index], 2)
  | None ->
      let high = code_unit json in
      if Uchar.is_valid high then (high, 6)
      else
        let low = code_unit (forward 6 json) in
        if high < 0xdc00 && low lsr 10 = 0x37 then (0x10000 + ((high land 0x3ff) lsl 10) + (low land 0x3ff), 12)
        else expected json "a surrogate pair"

let string (json : t) : string =
  let contents = Buffer.create 16 in
  let rec from place =
    match peek place with
    | '"' -> Buffer.contents contents
    | '\\' ->
        let character, length = escape place in
        Buffer.add_utf_8_uchar contents (Uchar.of_int character);
        from (forward length place)
    | '\000' .. '\031' -> expected place "`\"`"
    | byte ->
        Buffer.add_char contents byte;
        from (forward 1 place)
  in
  let string = if peek json = '"' then from (forward 1 json) else expected json "a string" in
  if Proved.is_utf8 (Convert.of_string string) then string else expected json "UTF-8"

(** What stands between two brackets, with commas between. [item] gives an item, and the place of its last value. *)
let bracketed (opening : char) (closing : char) (item : int -> t -> 'item * t) (json : t) : 'item list =
  let rec from index found place =
    let next, value = item index place in
    let rest = past 0 value in
    if peek rest = closing then List.rev (next :: found) else from (index + 1) (next :: found) (after ',' rest)
  in
  let first = after opening json in
  if peek first = closing then [] else from 0 [] first

(** [item] is told each item's index. *)
let array (item : int -> t -> 'item) : t -> 'item list = bracketed '[' ']' (fun index json -> (item index json, json))

(** An object's fields, with any that are repeated. *)
let fields ~(most : int) : t -> (string * t) list =
  bracketed '{' '}' (fun index json ->
      if index = most then expected json "fewer fields";
      let key = string json in
      let value = after ':' (past 0 json) in
      ((key, value), value))
