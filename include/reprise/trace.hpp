// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/console_sink.hpp>
#include <reprise/trace/fan_out_sink.hpp>
#include <reprise/trace/json_lines_sink.hpp>
#include <reprise/trace/memory_sink.hpp>
#include <reprise/trace/trace_scope.hpp>
#include <reprise/trace/trace_sink.hpp>
