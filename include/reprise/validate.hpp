// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/extract_json.hpp>
#include <reprise/validate/json_schema.hpp>
#include <reprise/validate/pattern.hpp>
#include <reprise/validate/quotes.hpp>
#include <reprise/validate/validator.hpp>
