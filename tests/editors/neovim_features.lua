-- Each language feature, through Neovim's own commands. Run by test_neovim.py, with the folder of
-- the water tank and the seconds to wait.

local wait_for = require('screen').wait_for

local function has(text, buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer or 0, 0, -1, false), '\n'):find(text, 1, true) ~= nil
end

local function go_to(pattern)
  assert(vim.fn.search(pattern, 'wc') > 0, pattern)
end

local function wait_for_float(text)
  wait_for('a window with ' .. text, function()
    return vim.iter(vim.api.nvim_list_wins()):any(function(window)
      return vim.api.nvim_win_get_config(window).relative ~= '' and has(text, vim.api.nvim_win_get_buf(window))
    end)
  end)
  vim.cmd('fclose!')
end

local function wait_for_list(what, ask, expected)
  local found
  ask({
    on_list = function(list)
      found = list.items
    end,
  })
  wait_for(what, function()
    return found ~= nil
  end)
  assert(#found == expected, vim.inspect(found))
end

vim.o.hidden = true
vim.cmd.edit(arg[1] .. '/water_tank_maps.hyb')
wait_for('the server', function()
  return #vim.lsp.get_clients({ bufnr = 0 }) == 1
end)

go_to('Switched')
vim.lsp.buf.hover()
wait_for_float('input error, pressure: real;')
vim.lsp.buf.definition()
wait_for('the definition', function()
  return vim.startswith(vim.api.nvim_get_current_line(), 'system Switched')
end)
wait_for('the second buffer', function()
  return #vim.lsp.get_clients({ bufnr = 0 }) == 1
end)

go_to('Hysteresis(low, \\zshigh) ||')
vim.lsp.buf.signature_help()
wait_for_float('automaton Hysteresis(low, high)')

go_to('input \\zsreading')
wait_for_list('references', function(options)
  vim.lsp.buf.references(nil, options)
end, 7)
wait_for_list('symbols', function(options)
  vim.lsp.buf.workspace_symbol('ServoValve', options)
end, 1)
vim.lsp.buf.document_highlight()
wait_for('highlights', function()
  local namespace = vim.api.nvim_create_namespace('nvim.lsp.references')
  return #vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, {}) == 7
end)
wait_for('a semantic token', function()
  local token = (vim.lsp.semantic_tokens.get_at_pos() or {})[1]
  return token and token.type == 'property' and token.modifiers.readonly
end)

vim.lsp.inlay_hint.enable(true, { bufnr = 0 })
wait_for('inlay hints', function()
  return vim.iter(vim.lsp.inlay_hint.get({ bufnr = 0 })):any(function(hint)
    return hint.inlay_hint.label == 'free inputs: error, pressure'
  end)
end)

vim.wo.foldmethod, vim.wo.foldexpr = 'expr', 'v:lua.vim.lsp.foldexpr()'
wait_for('folds', function()
  return vim.fn.foldlevel(vim.fn.search('inv level <= BRIM', 'nw')) == 2
end)
vim.wo.foldenable = false

go_to('output \\zslevel')
vim.lsp.buf.rename('höhe')
wait_for('a rename in both files', function()
  return has('guarantee 5.25 < höhe < 8.25') and has('on höhe', vim.fn.bufnr('water_tank_maps.hyb'))
end)

vim.cmd('%s/inv höhe <= BRIM/inv höhe  ≤ BRIM/')
wait_for('an error', function()
  return #vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR }) == 1
end)
vim.lsp.buf.code_action({ apply = true, context = { only = { 'quickfix' } } })
wait_for('a quick fix', function()
  return has('inv höhe  <= BRIM')
end)
vim.lsp.buf.format({ timeout_ms = tonumber(arg[2]) * 1000 })
assert(has('inv höhe <= BRIM'))

vim.api.nvim_buf_set_lines(0, -1, -1, false, { 'check new: Tank reaches at(Tank.' })
vim.cmd('normal! G$')
vim.o.virtualedit = 'onemore'
vim.cmd('normal! l')
local client = vim.lsp.get_clients({ bufnr = 0 })[1]
local position = vim.lsp.util.make_position_params(0, client.offset_encoding)
local choices = client:request_sync('textDocument/completion', position, tonumber(arg[2]) * 1000).result
assert(#choices == 2 and choices[2].label == 'Overflowing', vim.inspect(choices))

-- Neovim's snippet parser is the strictest of the three editors'.
for _, start in ipairs({ '', 'automaton A {', 'automaton A { location L {', 'mode M {', 'component C {', 'contract C {' }) do
  vim.api.nvim_buf_set_lines(0, 0, -1, false, { start, '' })
  position.position = { line = 1, character = 0 }
  for _, choice in ipairs(client:request_sync('textDocument/completion', position, tonumber(arg[2]) * 1000).result) do
    vim.api.nvim_buf_set_lines(0, 0, -1, false, { '' })
    vim.snippet.expand(choice.textEdit.newText)
    vim.snippet.stop()
    assert(has(choice.label:match('%a+')) and not has('$'), choice.label)
  end
end
assert(vim.v.errmsg == '', vim.v.errmsg)
